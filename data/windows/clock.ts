/**
 * Resamples frames to the ticks of a model's clock, so that a window spans the same time at any frame rate. Training and
 * detection both do it here.
 *
 *     frames   x   x   x   x       x   x             x   x
 *     ticks    |     |     |     |     |     (gap)   |
 */
import type { Clip } from '../dataset.js';
import { blend, showsBody } from './frames.js';

/** A frame within this share of a step from a tick is that tick, so frames at the model's own rate pass unchanged. */
const SNAP = 0.1;
/** A pause of half a window is a gap, but one as short as this never is. */
const SHORTEST_GAP_SECONDS = 0.6;
/** The rate is the median of this many steps. */
const RATE_STEPS = 9;

/** When a frame was taken. */
export interface Mark {
  number: number;
  seconds?: number;
}

/** A frame's bodies by their tracks. Each body is a clip of one frame. */
export type Tracks = Map<string | undefined, Clip[]>;

export interface Tick {
  /** That of the nearest frame. */
  mark: Mark;
  tracks: Tracks;
  /** Whether a jump in time, or a step back, lies before it. */
  afterGap: boolean;
}

interface Sighting {
  seconds: number;
  bodies: Clip[];
}

export class Resampler {
  private readonly longestPause: number;
  private readonly sightings = new Map<string | undefined, Sighting>();
  private readonly steps: number[] = [];
  private last: { mark: Mark; seconds: number } | undefined;
  private next = 0;

  /** `tick` is the time from one tick to the next, and `span` that of a window. */
  constructor(
    private readonly tick: number,
    span: number,
  ) {
    this.longestPause = Math.max(SHORTEST_GAP_SECONDS, span / 2);
  }

  /** Frames a second, of late. Undefined until there have been `least` steps. */
  rate(least = RATE_STEPS): number | undefined {
    const sorted = this.steps.toSorted((left, right) => left - right);
    return sorted.length < least ? undefined : 1 / sorted[(sorted.length - 1) >> 1];
  }

  /** The ticks up to this frame. */
  push(mark: Mark, seconds: number, given: Tracks): Tick[] {
    const { last, tick } = this;
    const step = last ? seconds - last.seconds : 0;
    const afterGap = step < 0 || step > this.longestPause;
    if (step > 0 && this.steps.push(step) > RATE_STEPS) this.steps.shift();
    const ticks = afterGap ? this.end() : [];
    if (!this.last) this.next = seconds;
    const shown: Tracks = new Map();
    for (const [track, bodies] of given) {
      const visible = bodies.filter((body) => showsBody(body, 0));
      if (visible.length > 0) shown.set(track, visible);
    }
    const snap = SNAP * Math.min(tick, Math.abs(step));
    for (; this.next <= seconds + snap; this.next += tick) {
      if (this.next >= seconds - snap) this.next = seconds;
      const nearest = last && seconds - this.next > Math.abs(step) / 2 ? last.mark : mark;
      ticks.push({ mark: nearest, tracks: this.tracksAt(this.next, seconds, shown), afterGap });
    }
    for (const [track, sighting] of this.sightings) {
      if (!shown.has(track) && seconds - sighting.seconds > tick) this.sightings.delete(track);
    }
    for (const [track, bodies] of shown) this.sightings.set(track, { seconds, bodies });
    this.last = { mark, seconds };
    return ticks;
  }

  /** No later tick shows the frames so far. */
  forget(): void {
    this.sightings.clear();
  }

  /** One more tick, if somebody was seen after the last. Frames that follow start afresh. */
  end(): Tick[] {
    const { last, next } = this;
    const tracks = last && this.tracksAt(next, last.seconds, new Map());
    this.last = undefined;
    this.forget();
    return last && tracks?.size ? [{ mark: last.mark, tracks, afterGap: false }] : [];
  }

  /**
   * Between two sightings a body is interpolated. One that appears is there if that frame is the nearer, or close. One that
   * vanishes is there until a tick has shown its last pose, which in a fall says the most.
   */
  private tracksAt(time: number, now: number, shown: Tracks): Tracks {
    const reach = Math.max(this.tick, now - (this.last?.seconds ?? now)) / 2;
    const tracks: Tracks = new Map();
    for (const track of new Set([...this.sightings.keys(), ...shown.keys()])) {
      const [before, after] = [this.sightings.get(track), shown.get(track)];
      if (before && after && time < now) {
        const share = (time - before.seconds) / (now - before.seconds);
        const nearer = share < 0.5 ? before.bodies : after;
        const paired = before.bodies.length === after.length;
        tracks.set(track, paired ? after.map((body, at) => blend(before.bodies[at], body, share)) : nearer);
      } else if (after && now - time <= reach) tracks.set(track, after);
      else if (before && time - before.seconds < Math.max(reach, (1 - SNAP) * this.tick))
        tracks.set(track, before.bodies);
    }
    return tracks;
  }
}

/** Frames a second below which interpolation no longer stands in for a model's ticks. */
export function lowestRate(tick: number): number {
  const own = 1 / tick;
  return Math.min(0.8 * own, Math.max(4, 0.3 * own));
}
