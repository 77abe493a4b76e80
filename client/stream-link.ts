/**
 * How a live stream's passes fare: whether they are answered, fail, or are overdue. A silent link looks like a slow one
 * at first, so a pass is overdue by how long the last ones took.
 */
import { messageOf } from '../common/errors.js';
import { ServiceError } from '../protocol/api.js';
import { Unreachable } from './connection.js';

/** With a beat of a second, an outage is then said within five. */
const OUTAGE_MS = 3000;

/** A connection that the server has closed while it was idle fails once, so the first retry comes sooner. */
const RETRY_MS = { first: 200, later: 1000, longest: 30_000 };

/** Refusals that say nothing against the request. */
const PASSING_CODES = ['queue_full', 'store_full', 'internal', 'failed', 'not_found', 'keys_missing'];

/** Whether the same pass may succeed later, without anybody's help. */
export function mayHeal(error: unknown): boolean {
  return error instanceof Unreachable || (error instanceof ServiceError && PASSING_CODES.includes(error.code));
}

export class Link {
  /** No pass is begun before this time. */
  retryAt = 0;
  /** Since the last answer: when the first pass that was not answered began, and the cause. */
  private trouble: { since: number; cause: string } | undefined;
  /** Whether the trouble has been said. A link can fail in several ways, which is no news after that. */
  private said = false;
  private durations: number[] = [];

  constructor(private readonly outageMs = OUTAGE_MS) {}

  /** When the trouble began, if there is any. */
  get downSince(): number | undefined {
    return this.trouble?.since;
  }

  /** What a pass takes. Of the last two this is the quicker, as one may have spanned a silence. */
  get usualMs(): number {
    return this.durations.length > 0 ? Math.min(...this.durations) : 0;
  }

  isOverdue(started: number, now: number): boolean {
    return now - started >= Math.max(this.outageMs, 2 * this.usualMs);
  }

  /** Why nothing is answered, once that has lasted. */
  outage(now: number): string | undefined {
    this.said = this.trouble !== undefined && now - this.trouble.since >= this.outageMs;
    return this.said ? this.trouble?.cause : undefined;
  }

  answered(started: number, now: number): void {
    this.durations = [...this.durations.slice(-1), now - started];
    this.trouble = undefined;
    this.said = false;
    this.retryAt = 0;
  }

  overdue(started: number): void {
    this.trouble ??= {
      since: started,
      cause: 'no answer comes: the link is silent, or it or the server is overloaded',
    };
  }

  failed(error: unknown, started: number, now: number): void {
    const asked = error instanceof ServiceError ? 1000 * (error.retryAfterSeconds ?? 0) : 0;
    this.retryAt = now + Math.max(this.trouble ? RETRY_MS.later : RETRY_MS.first, Math.min(RETRY_MS.longest, asked));
    if (this.trouble && this.said && error instanceof Unreachable) return;
    this.trouble = { since: this.trouble?.since ?? started, cause: messageOf(error) };
  }
}
