/**
 * One camera's side of a stream, or one run of recordings'. It cuts the frames into windows, hands them out as tickets,
 * and turns their answers into events. It also notices when frames stop coming.
 */
import { softmax } from '../common/arrays.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import type { Mark } from '../data/windows/clock.js';
import { ASSUMED_FPS, type Windowing } from '../data/windows/schema.js';
import { labelOf, type Span, spanOf } from './events.js';
import type { Outcome } from './isolate.js';
import { bodiesByTrack, type Frame } from './stream-frames.js';
import { InputNotes } from './stream-notes.js';
import type { Ticket } from './stream-passes.js';
import { EventTimeline, type TimelineListeners, type Verdict } from './stream-timeline.js';
import { type Appearance, Slider, type SlideStep, type Window } from './stream-windows.js';

const DEFAULT_STALL_SECONDS = 2.5;

/** What the last frames show is told before the stall is, unless their answers take longer than this. */
const LAST_ANSWERS_MS = 2000;

export const STALLED = 'no frames come';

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
  /** Set where a later window was answered first, as happens after an outage. */
  late?: true;
}

export interface CameraOptions {
  /** Gives times to frames that have none, from their numbers. */
  fps?: number;
  /** How long no frame may come before a live stream is blind. Default 2.5. */
  stallSeconds?: number;
  onWindow?: (answer: WindowAnswer) => void;
  /** Told, once each, of what makes answers less reliable: a frame rate that is low or unknown, and unusual poses. */
  onNotice?: (message: string, recording?: string) => void;
  /** Told how many windows were just skipped. */
  onSkip?: (windows: number) => void;
}

/** The model as a camera needs it. */
export interface CameraModel {
  input: InputSpec;
  classNames: readonly string[];
  windowing: Windowing;
}

export class Camera {
  /** The windows that were answered, that were skipped, and that wait. */
  readonly counts = { windows: 0, skipped: 0, waiting: 0 };
  private readonly timelines = new Map<Appearance, EventTimeline>();
  private readonly notes: InputNotes;
  private slider: Slider | undefined;
  private latest: { mark: Mark; at: number } | undefined;
  private newestAnswered = Number.NEGATIVE_INFINITY;
  /** Until the next frame. A stop without a cause is meant. */
  private stop: { at: number; cause: string | undefined } | undefined;

  constructor(
    private readonly model: CameraModel,
    private readonly options: CameraOptions & TimelineListeners,
  ) {
    this.notes = new InputNotes(model.input, model.windowing, options.onNotice);
  }

  /** Whether frames have come, and are expected to go on. */
  get running(): boolean {
    return this.latest !== undefined && !this.stop;
  }

  /** Throws for a frame that does not fit the model, and is then as it was. */
  push(frame: Frame, tracks = bodiesByTrack(frame, this.model.input)): { tickets: Ticket[]; beats: number } {
    const tickets: Ticket[] = [];
    if (!this.slider || this.slider.recording !== frame.recording) {
      tickets.push(...this.end());
      this.slider = new Slider(frame.recording, this.model.windowing, this.notes);
    }
    const { fps } = this.options;
    const { number = this.slider.nextNumber, seconds = fps ? number / fps : undefined } = frame;
    const mark = { number, seconds };
    const { steps, beats } = this.slider.push(mark, tracks);
    tickets.push(...this.ticketsOf(steps));
    this.nameLostFrames(mark, frame.recording);
    this.latest = { mark, at: performance.now() };
    this.stop = undefined;
    return { tickets, beats };
  }

  /** The source has been kept waiting until now, so it has not stalled. */
  expectFrames(): void {
    if (this.latest) this.latest.at = performance.now();
  }

  hasStalled(now: number): boolean {
    const { stallSeconds = DEFAULT_STALL_SECONDS } = this.options;
    return this.running && now - (this.latest?.at ?? now) >= 1000 * stallSeconds;
  }

  /** The frames so far get their last windows, and the events under way end. Frames that come later go on from them. */
  halt(cause: string | undefined): Ticket[] {
    this.stop = { at: this.stop?.at ?? performance.now(), cause };
    return this.ticketsOf(this.slider?.flush() ?? []);
  }

  /** Tells the events under way as far as they are known. */
  flushEvents(): void {
    for (const timeline of [...this.timelines.values()]) timeline.flush();
  }

  /** Why no frames come, once what the last ones show has been told. */
  blindness(now: number): string | undefined {
    const { stop } = this;
    return stop && (this.counts.waiting === 0 || now - stop.at >= LAST_ANSWERS_MS) ? stop.cause : undefined;
  }

  end(): Ticket[] {
    const steps = this.slider?.end() ?? [];
    this.slider = undefined;
    this.latest = undefined;
    return this.ticketsOf(steps);
  }

  /** A source that only paused goes on with the next frame. One that lost frames meanwhile has jumped by a second. */
  private nameLostFrames(mark: Mark, recording: string | undefined): void {
    const [before, cause] = [this.latest?.mark, this.stop?.cause];
    if (!before || cause === undefined) return;
    const timeOf = ({ number, seconds }: Mark) => seconds ?? number / (this.model.windowing.fps ?? ASSUMED_FPS);
    if (timeOf(mark) - timeOf(before) <= 1) return;
    this.options.onUnexamined({
      ...(recording !== undefined && { recording }),
      ...spanOf(before, mark),
      cause,
      windows: 0,
    });
  }

  private ticketsOf(steps: readonly SlideStep[]): Ticket[] {
    return steps.flatMap((step) => {
      if ('of' in step) return this.ticketOf(step);
      const timeline = this.timelines.get(step.ended);
      this.timelines.delete(step.ended);
      timeline?.end();
      return [];
    });
  }

  private ticketOf(window: Window): Ticket {
    const { counts, model, options } = this;
    const timeline =
      this.timelines.get(window.of) ?? new EventTimeline(window.of, model.classNames, model.windowing, options);
    this.timelines.set(window.of, timeline);
    const since = performance.now();
    const judge = timeline.add({ window, since });
    counts.waiting++;
    return {
      clip: window.clip,
      since,
      camera: this,
      person: timeline,
      answer: (outcome) => {
        counts.waiting--;
        counts.windows++;
        const { answer, verdict } = this.read(window, outcome, since);
        try {
          options.onWindow?.(answer);
        } finally {
          judge(verdict);
        }
      },
      skip(cause) {
        counts.waiting--;
        counts.skipped++;
        options.onSkip?.(1);
        judge({ cause });
      },
    };
  }

  private read(window: Window, outcome: Outcome | undefined, since: number) {
    const { classNames, windowing } = this.model;
    const logits = outcome && 'logits' in outcome ? outcome.logits : [];
    const probabilities = softmax(logits);
    const label = labelOf(probabilities, classNames, windowing);
    const className = probabilities.length > 0 ? classNames[label] : null;
    const answer: WindowAnswer = {
      ...window.of,
      ...spanOf(window.marks[0], window.marks[window.marks.length - 1]),
      className,
      score: probabilities[label] ?? 0,
      logits,
      probabilities,
      ...(outcome && 'error' in outcome && { error: outcome.error }),
      delaySeconds: (performance.now() - since) / 1000,
      ...(since < this.newestAnswered && { late: true }),
    };
    this.newestAnswered = Math.max(this.newestAnswered, since);
    const examined = { probabilities, quiet: className === windowing.background };
    const verdict: Verdict = !outcome ? { nobody: true } : 'error' in outcome ? { cause: outcome.error } : examined;
    return { answer, verdict };
  }
}
