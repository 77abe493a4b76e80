/** Finds events in recordings, or in frames as they come: with a model here, or by asking a server that sees nothing. */
import { FrameStream, type StreamOptions, type StreamSummary, windowingFor } from '../../client/stream.js';
import { CryptoGcnError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Dataset } from '../../data/dataset.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import { clipsToClassify } from '../../data/splits/split.js';
import { windowsOfModel } from '../../data/windows/cut.js';
import { labelRuns } from '../../data/windows/frame-labels.js';
import type { Windowing } from '../../data/windows/schema.js';
import { ServiceError } from '../../protocol/api.js';
import { expectedWindows, type Found, slideAlong } from './recordings.js';
import { type AnswerSource, type SourceFacts, withSource } from './source.js';
import type { FrameInput } from './table-input.js';

/** What to plan for when a long file of unknown length is piped in. */
const MANY_WINDOWS = 10_000;

export type DetectOptions = AnswerSource &
  Observer &
  Pick<StreamOptions, 'window' | 'hop' | 'threshold' | 'fps'> & {
    /** Opened with `whole`. A function is first told what the model takes. */
    dataset: Dataset | ((input: InputSpec) => Promise<Dataset>);
    /** Take only the test recordings of this split. */
    split?: string;
    /** Take only the first recordings, this many. */
    limit?: number;
    /** Also give the answer for each window. */
    eachWindow?: boolean;
  };

export interface DetectedRecording {
  id: string;
  /** For one of the people who are tracked in a recording. */
  recording?: string;
  track?: string;
  events: Found['events'];
  /** How many there were. */
  windows: number;
  answers?: Found['answers'];
  /** Where windows have no answer, as after an overflow. */
  unexamined?: Found['unexamined'];
}

export interface DetectResult extends SourceFacts {
  window: Windowing;
  recordings: DetectedRecording[];
  /** What makes the answers less reliable, if anything does: a frame rate that is low or unknown, or unusual poses. */
  notes?: string[];
}

export function detect(options: DetectOptions): Promise<DetectResult> {
  return withSource(options, async ({ input, open, facts }) => {
    const window = windowingFor(input, options);
    noteWindowing(input, window, options);
    const dataset = typeof options.dataset === 'function' ? await options.dataset(input) : options.dataset;
    const slide = { ...options, dataset, clips: clipsToClassify(splitAsTrained(dataset, input, options), options) };
    const notes: string[] = [];
    const onNotice = (message: string) => {
      notes.push(message);
      options.onNotice?.(message);
    };
    const found = await slideAlong(await open(expectedWindows(slide, window)), { ...slide, onNotice }, 'detecting');
    const recordings = found.map(({ events, answers, unexamined }, at): DetectedRecording => {
      const { id, recording, track } = dataset.clips[slide.clips[at]];
      const tracked = track !== undefined && { recording, track };
      const optional = { ...(options.eachWindow && { answers }), ...(unexamined && { unexamined }) };
      return { id, ...tracked, events, windows: answers.length, ...optional };
    });
    const failed = found.flatMap(({ answers }) => answers.flatMap(({ error }) => error ?? []));
    if (failed.length > 0) options.onNotice?.(`windows without an answer: ${failed.length}. The first: ${failed[0]}`);
    return { window, recordings, ...(notes.length > 0 && { notes }), ...facts() };
  });
}

export type DetectLiveOptions = AnswerSource &
  Observer &
  StreamOptions & {
    /** Called once the keys are made. Its pace says whether the frames are live, unless `live` does. */
    openFrames(input: InputSpec): Promise<FrameInput>;
  };

/** Tells the listeners of each window and event, until the frames end. */
export function detectInStream(options: DetectLiveOptions): Promise<StreamSummary & SourceFacts> {
  return withSource(options, async ({ input, open, facts }) => {
    noteWindowing(input, windowingFor(input, options), options);
    const small = await open(undefined);
    const { frames, pace } = await options.openFrames(input);
    const live = options.live ?? pace === 'live';
    const classifier = !live && pace === 'long file' ? await open(MANY_WINDOWS) : small;
    const stream = new FrameStream(classifier, { onError: 'url' in options ? outlast : undefined, ...options, live });
    try {
      for await (const frame of frames) {
        stream.push(frame);
        await stream.ready();
      }
    } catch (error) {
      // What came before a bad row still gets its answers.
      await stream.end();
      throw error;
    }
    return { ...(await stream.end()), ...facts() };
  });
}

/** A live stream waits out whatever a server or a proxy does, unless the server no longer takes this client's requests. */
function outlast(error: unknown): void {
  const refused = error instanceof ServiceError && ['unauthorized', 'wrong_model'].includes(error.code);
  if (refused || !(error instanceof CryptoGcnError)) throw error;
}

function noteWindowing({ preprocessing }: InputSpec, { frames }: Windowing, { onNotice }: Observer): void {
  const trained = preprocessing?.window?.frames;
  if (trained === undefined) {
    onNotice?.(
      `the model learnt from cut clips, so it calls every window of ${frames} frames one of its classes; ` +
        'set --window to the length of an action, or train with --window',
    );
  } else if (trained !== frames) onNotice?.(`the model learnt from windows of ${trained} frames, and gets ${frames}`);
}

/** Training chooses its test recordings by their labels, where the files do not state them. */
function splitAsTrained(dataset: Dataset, { preprocessing }: InputSpec, { split }: { split?: string }): Dataset {
  const isLabelled = () => dataset.clips.some((_, index) => labelRuns(dataset, index)?.some(({ label }) => label));
  if (split === undefined || !preprocessing?.window || !isLabelled()) return dataset;
  return windowsOfModel(dataset, preprocessing.window).recordings;
}
