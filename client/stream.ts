/**
 * A stream to which frames are pushed, and which answers with a class for each window and with events.
 *
 *     frames ──▶ Camera ──▶ windows ──▶ a queue of passes ──▶ answers ──▶ a timeline for each person ──▶ events
 *
 * A recording waits until its windows fill a pass, and loses none. A live stream sends a full pass on every beat,
 * whatever its frames show. Each of its windows is answered in the end, or named as not examined.
 */
import { InputError } from '../common/errors.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { chooseWindowing, type WindowChoices, type Windowing } from '../data/windows/schema.js';
import type { DetectedEvent } from './events.js';
import { type BeatOptions, BeatQueue } from './stream-beats.js';
import { Camera, type CameraOptions, STALLED } from './stream-camera.js';
import type { Frame } from './stream-frames.js';
import { type Classifier, giveUpFor, type PassQueue, RecordingQueue } from './stream-passes.js';
import type { Unexamined } from './stream-timeline.js';

export type { WindowAnswer } from './stream-camera.js';
export type { Classifier, Unexamined };

export const GIVEN_UP = 'the stream was stopped before their answers came';

export interface StreamOptions extends WindowChoices, CameraOptions, BeatOptions {
  /** True by default. For a recording, set it to false and await `ready()` between frames. */
  live?: boolean;
  /** Gives up: the events under way are told, the windows that wait are named, and later frames are passed over. */
  signal?: AbortSignal;
  /** An event is told once it has ended. With this listener, the stream does not keep events. */
  onEvent?: (event: DetectedEvent) => void;
  /** An event is also told as soon as it is known to have begun. With a threshold, that is with its first window. */
  onEventStart?: (event: DetectedEvent) => void;
  /** Told of frames in which an event may have been missed. With this listener, the stream does not keep them. */
  onUnexamined?: (stretch: Unexamined) => void;
  /** Told why a live stream sees nothing now, as when its link is down or its frames have stopped; then undefined. */
  onBlind?: (cause: string | undefined) => void;
}

export interface StreamSummary {
  events: DetectedEvent[];
  /** Those that were answered, and those that were not. */
  windows: number;
  skipped: number;
  unexamined: Unexamined[];
}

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
  private readonly kept: Pick<StreamSummary, 'events' | 'unexamined'> = { events: [], unexamined: [] };
  private readonly camera: Camera;
  private readonly queue: PassQueue;
  private blind: string | undefined;
  /** Callers who wait in `ready()`, and so push no frames. */
  private waiters = 0;
  private ended = false;

  constructor(
    classifier: Classifier,
    private readonly options: StreamOptions = {},
  ) {
    const { input, classNames } = classifier;
    const { live = true, signal, onEventStart } = options;
    this.windowing = windowingFor(input, options);
    this.camera = new Camera(
      { input, classNames, windowing: this.windowing },
      {
        ...options,
        onEvent: options.onEvent ?? ((event) => this.kept.events.push(event)),
        onEventStart: (event) => onEventStart?.(event),
        onUnexamined: options.onUnexamined ?? ((stretch) => this.kept.unexamined.push(stretch)),
      },
    );
    if (live) {
      const queue: BeatQueue = new BeatQueue(classifier, options, (now) => this.tick(now, queue.outage(now)));
      this.queue = queue;
    } else this.queue = new RecordingQueue(classifier);
    signal?.addEventListener('abort', this.giveUp);
  }

  /** Never waits. It throws for a frame that does not fit the model, and once the stream has failed. */
  push(frame: Frame): void {
    this.throwIfFailed();
    if (this.ended) throw new InputError('a frame was pushed after the end of its stream');
    if (this.options.signal?.aborted) return;
    const { tickets, beats } = this.camera.push(frame);
    this.queue.add(tickets, beats);
  }

  /** Resolves when there is room for more frames. */
  async ready(): Promise<void> {
    this.waiters++;
    await this.queue.ready();
    this.waiters--;
  }

  /** The frames stop on purpose, until the next is pushed. */
  pause(): void {
    this.interrupt(undefined);
  }

  /** The frames stop for a known cause, and the stream is blind until the next is pushed. */
  interrupt(cause: string | undefined): void {
    if (this.ended || this.queue.failure || this.options.signal?.aborted) return;
    // As many passes as one person's last windows can need, whether or not anybody is there.
    const { frames, hop, padded } = this.windowing;
    const beats = this.camera.running ? (padded ? Math.ceil(frames / 2 / hop) : 1) : 0;
    this.queue.add(this.camera.halt(cause), beats);
  }

  /** Answers the windows that are left, and ends the events that are under way, also where it then throws. */
  async end(): Promise<StreamSummary> {
    const { camera, queue } = this;
    const { running } = camera;
    this.ended = true;
    queue.add(camera.end(), Number(running));
    if (this.options.signal?.aborted) queue.giveUp(GIVEN_UP);
    if (!queue.failure) await queue.drain();
    this.options.signal?.removeEventListener('abort', this.giveUp);
    this.throwIfFailed();
    const { windows, skipped } = camera.counts;
    return { ...this.kept, windows, skipped };
  }

  /** The event under way is told first. */
  private throwIfFailed(): void {
    const { camera, queue } = this;
    if (!queue.failure) return;
    queue.add(camera.end(), 0);
    giveUpFor(queue, queue.failure.error);
    throw queue.failure.error;
  }

  private readonly giveUp = () => {
    this.queue.giveUp(GIVEN_UP);
    this.queue.add(this.camera.end(), 0);
    this.queue.giveUp(GIVEN_UP);
  };

  private tick(now: number, outage: string | undefined): boolean {
    const { camera } = this;
    if (this.waiters > 0) camera.expectFrames();
    if (camera.hasStalled(now)) this.interrupt(STALLED);
    const cause = camera.blindness(now) ?? outage;
    if (cause !== this.blind) {
      this.blind = cause;
      // A file waits out the outage, so its events stay whole.
      if (cause !== undefined && outage !== undefined && this.options.skip !== false) camera.flushEvents();
      this.options.onBlind?.(cause);
    }
    return camera.running;
  }
}
