/**
 * What a room has not examined and not yet told. Under overload windows are given up one by one, so they are gathered
 * into a stretch until none has been for a while. Times are those of `performance.now()`.
 */
import type { Span } from '../events.js';
import { type RoomChange, wallTime } from './changes.js';

const QUIET_MS = 5000;

/** Losses that go on are told this often. */
const LONGEST_MS = 60_000;

interface Loss {
  from: number;
  to: number;
  cause: string;
  /** Where frames came. */
  span?: Span;
}

export class Losses {
  private untold: (Loss & { began: number }) | undefined;
  private latest: { cause: string; until: number } | undefined;

  /** A loss of frames is known only once it is over, so nothing is waited for after it. */
  add(loss: Loss, now: number): void {
    const { from, to, cause, span = loss.span, began } = this.untold ?? { ...loss, began: now };
    const covered = span && covering(span, loss.span ?? span);
    this.untold = { from: Math.min(from, loss.from), to: Math.max(to, loss.to), cause, span: covered, began };
    this.latest = { cause, until: now + (loss.span ? QUIET_MS : 0) };
  }

  /** Why windows are being lost, if they still are. */
  cause(now: number): string | undefined {
    return this.latest && now < this.latest.until ? this.latest.cause : undefined;
  }

  /** The stretch to tell, once it is over or long. With `atOnce`, whatever there is. */
  take(now: number, atOnce: boolean): Pick<RoomChange, 'cause' | 'unexamined'> | undefined {
    if (!this.untold) return undefined;
    const { from, to, span, cause, began } = this.untold;
    if (!atOnce && this.cause(now) !== undefined && now - began < LONGEST_MS) return undefined;
    this.untold = undefined;
    return { cause, unexamined: { from: wallTime(from), to: wallTime(to), ...span } };
  }
}

function covering(one: Span, other: Span): Span {
  const [first, last] = [one.start <= other.start ? one : other, one.end >= other.end ? one : other];
  const timed = first.startSeconds !== undefined && last.endSeconds !== undefined;
  return {
    start: first.start,
    end: last.end,
    ...(timed && { startSeconds: first.startSeconds, endSeconds: last.endSeconds }),
  };
}
