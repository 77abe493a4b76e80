/**
 * One room's state, from its camera's events and from all that keeps it from seeing.
 *
 *     blind    its frames have stopped, its windows get no answer, or some have just been given up
 *     fall     otherwise, from a fall until that person is up again
 *     ok       otherwise
 *
 * Each new fall is told at once, whatever the state.
 */
import { InputError, messageOf } from '../../common/errors.js';
import type { Tracks } from '../../data/windows/clock.js';
import type { DetectedEvent } from '../events.js';
import { TOO_FEW_PLACES } from '../stream-beats.js';
import { Camera, type CameraModel, type CameraOptions, STALLED } from '../stream-camera.js';
import { bodiesByTrack, type Frame } from '../stream-frames.js';
import type { Ticket } from '../stream-passes.js';
import type { Timed, Unexamined } from '../stream-timeline.js';
import type { Window } from '../stream-windows.js';
import { type RoomChange, type RoomState, type RoomStatus, wallTime } from './changes.js';
import { Losses } from './losses.js';
import { Fallen } from './posture.js';

/** A source has this long to start. */
const FIRST_FRAME_MS = 10_000;

/** What rooms need of a model. */
export interface RoomModel extends CameraModel {
  /** The classes that are falls. */
  alarms: readonly string[];
  beatMs: number;
}

export interface RoomOptions extends Pick<CameraOptions, 'fps' | 'stallSeconds'> {
  onChange?: (change: RoomChange) => void;
  onNotice?: (message: string) => void;
}

export class Room {
  private seeing: { camera: Camera; model: RoomModel; since: number } | undefined;
  private readonly fallen = new Fallen();
  private readonly counts = { windows: 0, skipped: 0, falls: 0 };
  private delaySeconds: number | undefined;
  private told: { state: RoomState; cause?: string } | undefined;
  private lastFall: Timed | undefined;
  private readonly losses = new Losses();
  /** When the last frame was taken in, and why none has been since, if that has been or will be told. */
  private lastFrameAt = performance.now();
  private sourceCause: string | undefined;
  private hasFrames = false;
  /** Whether frames came before there was a model to cut them for. */
  private dropped = false;
  private finished = false;
  private crowded = false;

  constructor(
    private readonly name: string,
    private readonly options: RoomOptions,
  ) {}

  get camera(): Camera | undefined {
    return this.seeing?.camera;
  }

  get status(): RoomStatus {
    const { windows = 0, skipped = 0, waiting = 0 } = this.camera?.counts ?? {};
    const { counts, delaySeconds } = this;
    const all = { windows: counts.windows + windows, skipped: counts.skipped + skipped, waiting, falls: counts.falls };
    return { state: this.told?.state, fallen: this.fallen.any, ...all, delaySeconds };
  }

  /** Frames from now on are cut for this model. The camera before must have ended. */
  use(model: RoomModel): void {
    const { windows, skipped } = this.status;
    Object.assign(this.counts, { windows, skipped });
    const { fps, stallSeconds, onNotice } = this.options;
    const camera = new Camera(model, {
      fps,
      stallSeconds,
      onNotice: (message) => onNotice?.(`${this.name}: ${message}`),
      onWindow: ({ delaySeconds, late }) => {
        if (!late) this.delaySeconds = delaySeconds;
      },
      onEvent() {},
      onEventStart: (event, first) => this.fall(event, first, model),
      onMiss: (stretch, last) => this.missWindow(stretch, last, model),
      onUnexamined() {},
    });
    this.seeing = { camera, model, since: performance.now() };
    if (this.sourceCause !== undefined) camera.halt(this.sourceCause);
  }

  /** A frame that does not fit the model makes the room blind. */
  push(frame: Frame): Ticket[] {
    if (this.finished) return [];
    if (!this.seeing) {
      this.dropped = true;
      return [];
    }
    const { camera, model } = this.seeing;
    let tracks: Tracks;
    try {
      tracks = fittingBodies(frame, model);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return this.interrupt(messageOf(error));
    }
    const now = performance.now();
    this.missFrames(now);
    [this.lastFrameAt, this.hasFrames] = [now, true];
    this.fallen.see(tracks, now);
    return camera.push(frame, tracks).tickets;
  }

  interrupt(cause: string): Ticket[] {
    if (this.finished || cause === this.sourceCause) return [];
    this.sourceCause = cause;
    return this.camera?.halt(cause) ?? [];
  }

  /** The source has ended. If it was down, the room stays blind. */
  finish(): Ticket[] {
    if (this.finished) return [];
    this.finished = true;
    this.missFrames(performance.now());
    return this.camera?.end() ?? [];
  }

  /** The last windows of a source that has stalled, or has not started. */
  checkSource(now: number): Ticket[] {
    if (!this.seeing || this.sourceCause !== undefined) return [];
    const { camera, since } = this.seeing;
    const late = camera.running ? camera.hasStalled(now) : now - since >= FIRST_FRAME_MS;
    return late ? this.interrupt(this.hasFrames ? STALLED : 'no frame has come yet') : [];
  }

  /** Tells what has changed. `outage` is why no window is answered. With `last`, nothing is kept back. */
  update(now: number, outage: string | undefined, last = false): void {
    const { losses, camera } = this;
    // Without a threshold, a fall just before an outage would wait for the windows after it.
    if (outage !== undefined && this.told?.state !== 'blind') camera?.flushEvents();
    const stretch = losses.take(now, last);
    if (stretch) this.tell('blind', stretch);
    const waits = !this.finished || (camera?.counts.waiting ?? 0) > 0;
    const cause = camera?.blindness(now) ?? (waits ? outage : undefined) ?? losses.cause(now);
    const state = cause !== undefined ? 'blind' : this.fallen.any ? 'fall' : 'ok';
    if (state === this.told?.state && cause === this.told.cause) return;
    if (state === 'blind') this.tell(state, { cause });
    else if (this.hasFrames) this.tell(state, state === 'fall' ? { ongoing: true } : {});
  }

  private tell(state: RoomState, details: Partial<RoomChange>): void {
    this.told = { state, cause: details.cause };
    const time = new Date().toISOString();
    this.options.onChange?.({ room: this.name, state, time, fallen: this.fallen.any, ...details });
  }

  private fall(event: DetectedEvent, first: Timed, model: RoomModel): void {
    const { window, since } = first;
    if (!model.alarms.includes(event.className) || !window.clip) return;
    if (this.fallen.any && this.lastFall && showSameFall(this.lastFall, first, model)) return;
    this.lastFall = first;
    this.fallen.add(event.track, window.clip, since);
    this.counts.falls++;
    this.tell('fall', { event, seenAt: wallTime(since) });
  }

  /** People who take turns lose single windows, whose frames the windows beside them still show. */
  private missWindow(
    { cause, windows, recording: _, track: _track, ...span }: Unexamined,
    last: Timed,
    model: RoomModel,
  ) {
    const { frames, hop } = model.windowing;
    if (cause === TOO_FEW_PLACES && (windows + 1) * hop <= frames) {
      if (!this.crowded)
        this.options.onNotice?.(`${this.name}: people take turns, so a fall is missed more easily: ${cause}`);
      this.crowded = true;
      return;
    }
    const from = last.since - (frames / hop + windows - 1) * model.beatMs;
    this.losses.add({ from, to: last.since, cause, span }, performance.now());
  }

  private missFrames(now: number): void {
    const early = this.told?.cause ?? (this.dropped ? 'the server had not been reached yet' : undefined);
    const cause = this.sourceCause ?? (this.hasFrames ? undefined : early);
    this.sourceCause = undefined;
    if (cause !== undefined) this.losses.add({ from: this.lastFrameAt, to: now, cause }, now);
  }
}

/** A body that does not fit would spoil the pass of every room. */
function fittingBodies(frame: Frame, { input }: RoomModel): Tracks {
  const tracks = bodiesByTrack(frame, input);
  const coordinates = input.preprocessing?.coordinates ?? input.channels;
  const misfit = [...tracks.values()]
    .flat()
    .find((body) => body.joints !== input.joints || body.channels < coordinates);
  if (!misfit) return tracks;
  const got = `${misfit.joints} with ${misfit.channels}`;
  throw new InputError(`a frame: expected ${input.joints} joints with ${coordinates} coordinates, got ${got}`);
}

/** A skipped window, or a stall, ends an event, so one fall may begin twice: in one person's windows that overlap. */
function showSameFall(one: Timed, other: Timed, { windowing, beatMs }: RoomModel): boolean {
  const [left, right] = [one.window, other.window];
  const reaches = (early: Window, late: Window) => early.marks[early.marks.length - 1].number > late.marks[1].number;
  const soon = Math.abs(one.since - other.since) <= (2 * windowing.frames * beatMs) / windowing.hop;
  return left.of.track === right.of.track && reaches(left, right) && reaches(right, left) && soon;
}
