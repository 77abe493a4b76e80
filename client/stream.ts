/**
 * A stream to which frames are pushed, and which answers with a class for each window and with events.
 *
 *     frames ──▶ Slider ──▶ waiting windows ──▶ passes ──▶ answers ──▶ EventJoiner ──▶ events
 *
 * A recording waits until its windows fill a pass, and loses none. A live stream sends a full pass on every beat,
 * whatever its frames show, and skips windows that have waited too long.
 */
import { range, softmax } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Clip } from '../data/dataset.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { chooseWindowing, type WindowChoices, type Windowing } from '../data/windows/schema.js';
import { type DetectedEvent, EventJoiner, labelOf, type Span, spanOf } from './events.js';
import type { Outcome } from './isolate.js';
import { blankClip, bodiesByTrack, type Frame } from './stream-frames.js';
import { InputNotes } from './stream-notes.js';
import { type Appearance, Slider, type Step, type Window } from './stream-windows.js';

/** A live window that has waited this long for a pass means that the stream is behind. */
const LONGEST_WAIT_MS = 1000;

/** One is encrypted while another is evaluated, and a third keeps either side from waiting for the other. */
const PASSES_AT_ONCE = 3;

/** Behind a long run of windows that show nobody, a pass goes before it is full. */
const MOST_WAITING = 256;

/** What answers for windows: a connection to a server, or a model in this process. */
export interface Classifier {
  input: InputSpec;
  classNames: readonly string[];
  clipsPerPass: number;
  /** How many passes of a recording to ask for at once. Default 3. */
  passesAtOnce?: number;
  /** With `isolate` false, a pass that overflows is not run again in parts: all its clips get the error. */
  classify(clips: Clip[], options: { isolate: boolean }): Promise<Outcome[]>;
}

export interface WindowAnswer extends Appearance, Span {
  /** Null where the window shows nobody, or has an `error`. */
  className: string | null;
  /** The probability of that class. */
  score: number;
  /** These two have a value for each class, or none where `className` is null. */
  logits: number[];
  probabilities: number[];
  error?: string;
  /** From the push of the window's last frame to this answer. */
  delaySeconds: number;
}

export interface StreamOptions extends WindowChoices {
  /** Gives times to frames that have none, from their numbers. */
  fps?: number;
  /** True by default. For a recording, set it to false and await `ready()` between frames. */
  live?: boolean;
  onWindow?: (answer: WindowAnswer) => void;
  /** An event is told once it has ended. With this listener, the stream does not keep events. */
  onEvent?: (event: DetectedEvent) => void;
  /** An event is also told as soon as it is known to have begun. With a threshold, that is with its first window. */
  onEventStart?: (event: DetectedEvent) => void;
  /** Told, once each, of what makes answers less reliable: a frame rate that is low or unknown, and unusual poses. */
  onNotice?: (message: string, recording?: string) => void;
  /** Told how many windows were just skipped. */
  onSkip?: (windows: number) => void;
  /** With this listener, a live stream skips a pass that fails and goes on. Without it, the stream ends with the error. */
  onError?: (error: unknown) => void;
}

export interface StreamSummary {
  events: DetectedEvent[];
  /** Those that were answered, and those that were not. */
  windows: number;
  skipped: number;
}

interface Waiting {
  step: Step;
  since: number;
}

const windowIn = ({ step }: Waiting): Window | undefined => ('of' in step ? step : undefined);

/** A model without preprocessing takes windows of exactly its own length. */
export function windowingFor(input: InputSpec, { window, hop, threshold }: WindowChoices): Windowing {
  const { preprocessing, frames } = input;
  return chooseWindowing(preprocessing?.window, {
    window: window ?? (preprocessing ? undefined : frames),
    hop,
    threshold,
  });
}

export class FrameStream {
  readonly windowing: Windowing;
  private readonly live: boolean;
  private readonly passesAtOnce: number;
  private readonly summary: StreamSummary = { events: [], windows: 0, skipped: 0 };
  private readonly joiners = new Map<Appearance, EventJoiner>();
  private readonly notes: InputNotes;
  private slider: Slider | undefined;
  private waiting: Waiting[] = [];
  /** When each beat came that no pass has served yet. */
  private beats: number[] = [];
  /** The passes under way, the oldest first. Each resolves when its answers have been told. */
  private readonly passes: Promise<void>[] = [];
  private ended = false;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly classifier: Classifier,
    private readonly options: StreamOptions = {},
  ) {
    this.windowing = windowingFor(classifier.input, options);
    this.notes = new InputNotes(classifier.input, this.windowing, options.onNotice);
    this.live = options.live ?? true;
    this.passesAtOnce = this.live ? 1 : (classifier.passesAtOnce ?? PASSES_AT_ONCE);
  }

  /** Never waits. It throws for a frame that does not fit the model, and once the stream has failed. */
  push(frame: Frame): void {
    if (this.failure) throw this.failure.error;
    if (this.ended) throw new InputError('a frame was pushed after the end of its stream');
    const tracks = bodiesByTrack(frame, this.classifier.input);
    if (!this.slider || this.slider.recording !== frame.recording) {
      this.enqueue(this.slider?.end() ?? []);
      this.slider = new Slider(frame.recording, this.windowing, this.notes);
    }
    const { fps } = this.options;
    const { number = this.slider.nextNumber, seconds = fps ? number / fps : undefined } = frame;
    const { steps, beats } = this.slider.push({ number, seconds }, tracks);
    this.enqueue(steps);
    for (let beat = 0; beat < beats && this.live; beat++) this.beats.push(performance.now());
    if (beats > 0 || steps.length > 0) this.send();
  }

  /** Resolves when there is room for more frames. */
  async ready(): Promise<void> {
    while (!this.live && this.passes.length >= this.passesAtOnce) await this.passes[0];
  }

  /** Answers the windows that are left, and ends the events that are under way. */
  async end(): Promise<StreamSummary> {
    if (this.live && this.slider && !this.ended) this.beats.push(performance.now());
    this.ended = true;
    this.enqueue(this.slider?.end() ?? []);
    this.send();
    while (this.passes.length > 0) await this.passes[0];
    if (this.failure) throw this.failure.error;
    return this.summary;
  }

  private enqueue(steps: readonly Step[]): void {
    for (const step of steps) this.waiting.push({ step, since: performance.now() });
  }

  private send(): void {
    const { clipsPerPass } = this.classifier;
    if (this.live) this.shed(this.ended && this.beats.length === 0);
    while (!this.failure && this.passes.length < this.passesAtOnce) {
      const clips: Clip[] = [];
      let count = 0;
      for (; count < this.waiting.length; count++) {
        const clip = windowIn(this.waiting[count])?.clip;
        if (clip && clips.length === clipsPerPass) break;
        if (clip) clips.push(clip);
      }
      const onBeat = this.beats.splice(0, clipsPerPass).length > 0;
      const worthwhile = clips.length === clipsPerPass || clips.length === 0 || count > MOST_WAITING;
      if (!onBeat && !(count > 0 && (this.ended || (!this.live && worthwhile)))) return;
      const outcomes = onBeat || clips.length > 0 ? this.classify(clips) : Promise.resolve([]);
      this.passes.push(this.finish(this.waiting.splice(0, count), outcomes, this.passes.at(-1)));
    }
  }

  /** Once something has waited too long, only the newest pass's worth is kept. After the last pass, nothing is. */
  private shed(afterLastPass: boolean): void {
    const { clipsPerPass } = this.classifier;
    const overdue = performance.now() - LONGEST_WAIT_MS;
    if (this.beats[0] < overdue) this.beats = this.beats.slice(-clipsPerPass);
    const windows = this.waiting.filter(windowIn);
    if (!afterLastPass && !(windows[0]?.since < overdue)) return;
    const skipped = new Set(afterLastPass ? windows : windows.slice(0, -clipsPerPass));
    this.waiting = this.waiting.filter((entry) => !skipped.has(entry));
    this.skip(skipped.size);
  }

  private skip(windows: number): void {
    this.summary.skipped += windows;
    if (windows > 0) this.options.onSkip?.(windows);
  }

  /** A live pass is always full, as a request tells its count of clips. Copies overflow only if their original does. */
  private async classify(clips: Clip[]): Promise<Outcome[]> {
    const { classifier, live } = this;
    const filler = clips[0] ?? blankClip(classifier.input);
    const sent = live ? range(classifier.clipsPerPass).map((at) => clips[at] ?? filler) : clips;
    return classifier.classify(sent, { isolate: !live });
  }

  /** Tells a pass's answers, after those of the pass before it. */
  private async finish(entries: Waiting[], pass: Promise<Outcome[]>, before: Promise<void> | undefined): Promise<void> {
    const [result] = await Promise.allSettled([pass, before]);
    try {
      if (result.status === 'rejected') {
        if (!this.live || !this.options.onError) throw result.reason;
        this.options.onError(result.reason);
        this.skip(entries.filter(windowIn).length);
      }
      let next = 0;
      for (const { step, since } of this.failure ? [] : entries) {
        if ('ended' in step) this.leave(step.ended);
        else if (result.status === 'fulfilled') this.answer(step, step.clip && result.value[next++], since);
      }
    } catch (error) {
      this.failure ??= { error };
    }
    this.passes.shift();
    this.send();
  }

  private answer(window: Window, outcome: Outcome | undefined, since: number): void {
    const logits = outcome && 'logits' in outcome ? outcome.logits : [];
    const probabilities = softmax(logits);
    const label = labelOf(probabilities, this.classifier.classNames, this.windowing);
    this.summary.windows++;
    this.options.onWindow?.({
      ...window.of,
      ...spanOf(window.marks[0], window.marks[window.marks.length - 1]),
      className: probabilities.length > 0 ? this.classifier.classNames[label] : null,
      score: probabilities[label] ?? 0,
      logits,
      probabilities,
      ...(outcome && 'error' in outcome && { error: outcome.error }),
      delaySeconds: (performance.now() - since) / 1000,
    });
    if (probabilities.length > 0) this.joinerOf(window.of).add(window, probabilities);
    else if (!outcome) this.leave(window.of);
  }

  private joinerOf(appearance: Appearance): EventJoiner {
    const { onEvent = (event) => this.summary.events.push(event), onEventStart } = this.options;
    const joiner =
      this.joiners.get(appearance) ??
      new EventJoiner(appearance, this.classifier.classNames, this.windowing, onEvent, onEventStart);
    this.joiners.set(appearance, joiner);
    return joiner;
  }

  private leave(appearance: Appearance): void {
    this.joiners.get(appearance)?.end();
    this.joiners.delete(appearance);
  }
}
