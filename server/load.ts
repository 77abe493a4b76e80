/**
 * Counts what becomes of jobs, for the metrics and for the log. A server that keeps up sums its work once a minute. One that
 * is behind says so within seconds, and no job is left out of its lines.
 */
import type { Observer } from '../common/progress.js';

/** A job that waits longer than this for its turn is late. */
export const LATE_SECONDS = 1;

const REPORT_MS = { calm: 60_000, behind: 5000 };

const WORDS = {
  answered: 'answered at once',
  late: `kept waiting for over ${LATE_SECONDS} s`,
  refused: 'refused as the queue was full',
  abandoned: 'given up by their clients',
};

export type LoadEvent = keyof typeof WORDS;

const EVENTS: LoadEvent[] = ['answered', 'late', 'refused', 'abandoned'];

export class ServerLoad {
  readonly totals = new Map(EVENTS.map((event) => [event, 0]));
  private readonly recent = new Map<LoadEvent, number>();
  private since = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly observer: Observer) {}

  count(event: LoadEvent): void {
    const [wasIdle, wasBehind] = [this.recent.size === 0, this.isBehind()];
    for (const counts of [this.totals, this.recent]) counts.set(event, 1 + (counts.get(event) ?? 0));
    if (wasIdle) this.since = performance.now();
    else if (wasBehind === this.isBehind()) return;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.report(), REPORT_MS[this.isBehind() ? 'behind' : 'calm']).unref();
  }

  /** Logs what has been counted since the last line. */
  report(): void {
    clearTimeout(this.timer);
    if (this.recent.size === 0) return;
    const seconds = Math.max(1, Math.round((performance.now() - this.since) / 1000));
    const counts = EVENTS.flatMap((event) =>
      this.recent.has(event) ? `${this.recent.get(event)} ${WORDS[event]}` : [],
    );
    const overloaded = this.recent.has('late') || this.recent.has('refused');
    this.recent.clear();
    this.observer.onNotice?.(`${overloaded ? 'overloaded: ' : ''}jobs in the last ${seconds} s: ${counts.join(', ')}`);
  }

  private isBehind(): boolean {
    return [...this.recent.keys()].some((event) => event !== 'answered');
  }
}
