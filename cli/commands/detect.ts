/** `cryptogcn detect`. */
import { InputError } from '../../common/errors.js';
import { formatCount, formatPercent } from '../../common/units.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import { shownSource, sourceKind } from '../../pose/node/source.js';
import type { DetectResult } from '../../run/detect/detect.js';
import type { AnswerSource } from '../../run/detect/source.js';
import { fpsOption, limitOption, recordingsFor, thresholdOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData, readingOf } from '../data-options.js';
import { NOT_ALL_EXAMINED, streamPrinter } from '../detect-lines.js';
import { encryptionArguments, encryptionOptions, planArguments } from '../encryption-options.js';
import { countOption, modelOption, textOption } from '../options.js';
import { presentRun, presentSecurity } from '../present.js';
import { presentSpan } from '../present-events.js';
import { readTokens, tokenOption } from '../service-options.js';
import { Stop } from '../stop.js';
import { formatTable } from '../table.js';

const STANDARD_INPUT = '-';

const serverOption = (describe: string) => ({ ...textOption(describe), group: 'Server:' });

const serverOptions = {
  url: serverOption("A server's URL, in place of --model; the frames are always encrypted"),
  'token-file': serverOption('File that holds your bearer token'),
  token: { ...tokenOption, group: 'Server:' },
  keys: serverOption('Folder of keys, made if missing [default: as for "query"]'),
  client: serverOption("A client.json that the server's must equal"),
} as const;

export const command = defineCommand({
  usage: 'detect',
  summary: 'Find events in long recordings, or in frames as they come',
  examples: [
    ['detect --model model.safetensors --data room.csv --encrypted', 'Say when each event happened'],
    ['detect --model falls --data rtsp://camera.local/stream --events', 'Watch a camera'],
    ['detect --url http://127.0.0.1:8080 --data - --json', 'Ask a server about a table on standard input'],
  ],
  options: (parser) =>
    parser.options({
      model: { ...modelOption, demandOption: false },
      ...serverOptions,
      window: countOption('window', "Frames in a window [default: the model's]"),
      hop: countOption('hop', "Frames from one window to the next [default: the model's, at most 6]"),
      threshold: thresholdOption,
      'each-window': { type: 'boolean', describe: 'With --json, also give the answer for each window of a file' },
      events: { type: 'boolean', describe: 'For a stream, print each event once it has ended, and no windows' },
      live: {
        type: 'boolean',
        describe:
          'Keep up with the frames, and play a video in real time; --no-live waits for every answer [default: by the pace]',
      },
      ...dataOptions,
      data: {
        ...dataOptions.data,
        describe:
          'Skeletons or videos: a folder, a zip or one file. Or a stream: an RTSP URL, "camera", or - for a table on standard input',
      },
      ...limitOption,
      fps: fpsOption,
      ...encryptionOptions,
    }),
  async run(options, observer) {
    const { window, hop, threshold, fps, split, limit, eachWindow, events, live } = options;
    const piped = options.data === STANDARD_INPUT;
    const kind = sourceKind(options.data);
    const filmed = kind === 'video' ? live === true : kind !== undefined;
    if (piped || filmed) refuseGiven({ split, limit }, 'to files');
    else refuseGiven({ events, live }, 'with --data -, a camera, or a video and --live');
    const source = await sourceOf(options);
    const { detect, detectInStream } = await import('../../run/detect/detect.js');
    const shared = { ...source, window, hop, threshold, fps, ...observer };
    if (!piped && !filmed) {
      const dataset = async (input: InputSpec) => (await openData(options, observer, recordingsFor(input))).dataset;
      const result = await detect({ ...shared, dataset, split, limit, eachWindow });
      if (result.recordings.some(({ unexamined }) => unexamined)) process.exitCode = NOT_ALL_EXAMINED;
      return result;
    }
    const { finish, ...listeners } = streamPrinter({ json: Boolean(options.json), events }, observer);
    const stop = new Stop();
    const streaming = { ...shared, ...listeners, live, signal: stop.givenUp };
    if (filmed) {
      const { videoFrames } = await import('../../run/detect/video-input.js');
      const { rate, videoUnits } = await readingOf(options);
      const watching = { rate, videoUnits, signal: stop.asked, onNotice: observer.onNotice };
      const openFrames = async (input: InputSpec) =>
        ({ frames: stop.ends(videoFrames(options.data, input, watching)), pace: 'live' }) as const;
      finish(await detectInStream({ ...streaming, openFrames }));
      if (kind !== 'video' && !stop.asked.aborted)
        observer.onNotice?.(`${shownSource(options.data)}: the stream has ended, so nothing is watched any more`);
      return;
    }
    const { openTableInput } = await import('../../run/detect/table-input.js');
    const reading = { ...(await readingOf(options)), ...observer, live, onUnexamined: listeners.onUnexamined };
    if (process.stdin.isTTY) observer.onNotice?.('waiting for a table on standard input; Ctrl-D ends it');
    const openFrames = async (input: InputSpec) => {
      const { frames, pace } = await openTableInput(process.stdin, 'standard input', input, reading);
      return { frames: (live ?? pace === 'live') ? stop.ends(frames) : frames, pace };
    };
    finish(await detectInStream({ ...streaming, openFrames }).finally(() => process.stdin.destroy()));
  },
  present(result) {
    const { engine, simulated = false, plan, seconds, keys, insecure = false, securityBits } = result;
    const run = engine && plan && seconds ? [presentRun({ engine, simulated, plan, seconds })] : [];
    if (keys && securityBits)
      run.push(`Encrypted with the keys in ${keys}: ${presentSecurity({ insecure, securityBits })}.`);
    return [presentEvents(result), ...run].join('\n\n');
  },
});

async function sourceOf(
  options: Parameters<typeof encryptionArguments>[0] &
    Partial<Record<'model' | 'url' | 'tokenFile' | 'keys' | 'client', string>> & { token?: string[] },
): Promise<AnswerSource> {
  const { model, url, keys, client, insecure } = options;
  if (url !== undefined && model === undefined) {
    refuseGiven({ ...planArguments(options), insecure: undefined, engine: options.engine }, 'with --model');
    const [token, ...others] = await readTokens(options);
    if (others.length > 0) throw new InputError(`expected one token, your own, got ${1 + others.length}`);
    return { url, token, keys, client, insecure };
  }
  if (model === undefined || url !== undefined) throw new InputError('give either --model or --url');
  refuseGiven({ keys, client, token: options.token, 'token-file': options.tokenFile }, 'with --url');
  const encrypted = encryptionArguments(options);
  const { loadModel } = await import('../../model/model.js');
  return { model: await loadModel(model), encrypted };
}

function refuseGiven(options: Record<string, unknown>, where: string): void {
  const stray = Object.keys(options).find((name) => options[name] !== undefined);
  if (stray) throw new InputError(`--${stray} applies only ${where}`);
}

function presentEvents({ recordings, window }: DetectResult): string {
  const rows = recordings.flatMap(({ id, events, windows, unexamined = [] }) => [
    ...(events.length + unexamined.length === 0 ? [[id, windows === 0 ? 'nobody to see' : 'no event', '-', '-']] : []),
    ...events.map((event) => [id, event.className, presentSpan(event), formatPercent(event.score)]),
    ...unexamined.map((stretch) => [id, 'not examined', presentSpan(stretch), '-']),
  ]);
  const count = formatCount(recordings.reduce((total, { windows }) => total + windows, 0));
  return `${formatTable(rows, ['recording', 'event', 'frames', 'score'])}\n\nWindows of ${window.frames} frames, every ${window.hop}: ${count}.`;
}
