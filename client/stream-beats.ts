/**
 * The queue of a live stream. It sends one full pass for each beat, whatever the frames show, so the size and the pace
 * of its requests depend only on the beat and on the link.
 *
 *     beats    |   |   |   |   |   |   |   |   |   |   |
 *     passes   ■   ■   ×   ×   ×   ■■■■■   ■   ■   ■   ■
 *                      an outage   its beats are made up for
 *
 * A pass that fails goes back into the backlog. One that is overdue is left to run, as the link may only be slow, while
 * short tries beside it find out when a link that had gone silent is back.
 */
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Outcome } from './isolate.js';
import { Backlog, BEHIND_MS, type Owed, type PassLoad } from './stream-backlog.js';
import { blankClip } from './stream-frames.js';
import { Link, mayHeal } from './stream-link.js';
import { answerAll, type Classifier, giveUpFor, type PassQueue, skipAll, type Ticket } from './stream-passes.js';

const DEFAULT_WAIT_SECONDS = 300;

/** Once the frames have ended, an outage is waited out for at most this long. */
const LAST_WAIT_MS = 60_000;

/** While passes take less than this, two at a time catch up after an outage. */
const QUICK_MS = 1200;

const TICK_MS = 200;

export const TOO_SLOW = 'answers come more slowly than windows: the link, the server or this machine is overloaded';
export const TOO_FEW_PLACES = 'more people are in view than a pass has places; a larger --batch gives more';

export interface BeatOptions {
  /** How long windows wait through an outage, to be caught up with afterwards. Default 300. */
  waitSeconds?: number;
  /** How long passes may fail, or stay unanswered, before that is an outage. Default 3. */
  outageSeconds?: number;
  /** False suits a file that is played in real time: no window is skipped, and `ready()` waits for a backlog to go. */
  skip?: boolean;
  /**
   * Told of each pass that fails; its windows wait for the next. Without this listener, an error that cannot heal by
   * itself, such as a wrong token, ends the stream. So does one that the listener throws.
   */
  onError?: (error: unknown) => void;
}

interface Attempt extends PassLoad {
  started: number;
  stop: AbortController;
}

export class BeatQueue implements PassQueue {
  failure: { error: unknown } | undefined;
  private readonly backlog = new Backlog();
  private readonly link: Link;
  private readonly waitMs: number;
  /** The oldest first. */
  private readonly attempts = new Set<Attempt>();
  private readonly sleepers: (() => void)[] = [];
  private timer: ReturnType<typeof setTimeout> | undefined;
  private endedAt: number | undefined;
  /** Whether the last tick came too late to be used. */
  private excused = false;
  private closed = false;

  /** `onTick` is called several times a second and after each pass, and says whether it still wants to be. */
  constructor(
    private readonly classifier: Classifier,
    private readonly options: BeatOptions,
    private readonly onTick: (now: number) => boolean,
  ) {
    const { waitSeconds = DEFAULT_WAIT_SECONDS, outageSeconds } = options;
    if (!(waitSeconds >= 0)) throw new InputError(`waitSeconds: expected a number from 0, got ${waitSeconds}`);
    this.waitMs = 1000 * waitSeconds;
    this.link = new Link(outageSeconds && 1000 * outageSeconds);
  }

  /** Why no window is being answered, if that is so. */
  outage(now: number): string | undefined {
    return this.link.outage(now);
  }

  add(tickets: readonly Ticket[], beats: number): void {
    this.backlog.tickets.push(...tickets);
    for (let beat = 0; beat < beats; beat++) this.backlog.beats.push({ since: performance.now() });
    // Windows alone begin no pass, not even one that is owed: that would tell when they came.
    if (beats > 0 || (this.options.skip === false && tickets.length > 0)) this.send();
    this.keepTicking();
  }

  /** Takes one camera's windows out, as when they were cut for a model that is no longer served. */
  withdraw(camera: object, cause: string): void {
    skipAll(
      this.backlog.remove((ticket) => ticket.camera === camera),
      cause,
    );
  }

  async ready(): Promise<void> {
    const mustWait = () => this.link.downSince !== undefined || this.backlog.windows > this.classifier.clipsPerPass;
    while (this.options.skip === false && !this.closed && this.owes() && mustWait()) await this.nextChange();
  }

  /** Beats are no longer made up for. One last pass is sent, and as many more as the waiting windows need. */
  async drain(): Promise<void> {
    this.endedAt ??= performance.now();
    this.backlog.dropBeats((beat) => beat !== this.backlog.beats.at(-1), this.endedAt);
    this.step();
    while (!this.closed) await this.nextChange();
  }

  giveUp(cause: string): void {
    this.closed = true;
    clearTimeout(this.timer);
    for (const attempt of this.attempts) {
      attempt.stop.abort();
      this.backlog.putBack(attempt);
    }
    this.attempts.clear();
    this.wake();
    skipAll(this.backlog.tickets.splice(0), cause);
  }

  private owes(): boolean {
    return this.backlog.beats.length + this.backlog.tickets.length + this.attempts.size > 0;
  }

  /** Only a caller who waits keeps a process alive. */
  private nextChange(): Promise<void> {
    const changed = new Promise<void>((resolve) => this.sleepers.push(resolve));
    this.keepTicking();
    this.timer?.ref?.();
    return changed;
  }

  private wake(): void {
    for (const resolve of this.sleepers.splice(0)) resolve();
  }

  private keepTicking(): void {
    if (this.timer || this.closed) return;
    const due = performance.now() + TICK_MS;
    this.timer = setTimeout(() => {
      this.timer = undefined;
      // After this thread was kept busy, the frames and answers that came meanwhile are heard before any is missed.
      if (performance.now() - due > 5 * TICK_MS && !this.excused) {
        this.excused = true;
        this.keepTicking();
        this.wake();
      } else {
        this.excused = false;
        this.step();
      }
    }, TICK_MS);
    this.timer.unref?.();
  }

  private step(first?: () => void): void {
    try {
      first?.();
      if (this.closed) return;
      const now = performance.now();
      this.watchAttempts(now);
      this.expire(now);
      this.send();
      if (this.onTick(now) || this.owes()) this.keepTicking();
      this.closeIfDone(now);
    } catch (error) {
      this.failure ??= { error };
      giveUpFor(this, error);
    }
    this.wake();
  }

  private watchAttempts(now: number): void {
    for (const [index, { started, stop }] of [...this.attempts].entries()) {
      if (stop.signal.aborted || !this.link.isOverdue(started, now)) continue;
      this.link.overdue(started);
      if (index > 0) stop.abort();
    }
  }

  private expire(now: number): void {
    const { backlog, link } = this;
    const down = link.downSince !== undefined;
    // A pass under way may yet turn out to be the start of an outage.
    const [oldest] = this.attempts;
    const expired = ({ since, held }: Owed) =>
      held || down ? now - since > this.waitMs : (oldest?.started ?? now) - since > BEHIND_MS;
    backlog.dropBeats(expired, now);
    for (const ticket of backlog.remove((one) => this.options.skip !== false && (one.clip ? expired(one) : down))) {
      const waited = `not caught up with within ${this.waitMs / 1000} s of an outage`;
      const behind = backlog.hasKeptUp(ticket.since) ? TOO_FEW_PLACES : TOO_SLOW;
      skipAll([ticket], link.outage(now) ?? (ticket.held ? waited : behind));
    }
  }

  private closeIfDone(now: number): void {
    if (this.endedAt === undefined) return;
    const { downSince } = this.link;
    const counts = ({ clip }: Ticket) => clip !== undefined || this.options.skip === false;
    const needed = [this.backlog, ...this.attempts].some(({ tickets }) => tickets.some(counts));
    const hopeless = downSince !== undefined && now - Math.max(downSince, this.endedAt) >= LAST_WAIT_MS;
    if (!this.owes() || hopeless || (downSince !== undefined && !needed)) this.giveUp(this.link.outage(now) ?? '');
  }

  private send(): void {
    const { backlog, classifier } = this;
    const now = performance.now();
    const spare = this.endedAt !== undefined ? 0 : this.options.skip === false ? classifier.clipsPerPass : Infinity;
    const isDue = () => backlog.beats.length > 0 || backlog.tickets.length > spare;
    while (!this.closed && now >= this.link.retryAt && this.attempts.size < this.mostAttempts(now) && isDue()) {
      const attempt = { ...backlog.take(classifier.clipsPerPass, now), started: now, stop: new AbortController() };
      this.attempts.add(attempt);
      this.classify(attempt).then(
        (outcomes) => this.step(() => this.answered(attempt, outcomes)),
        (error) => this.step(() => this.failed(attempt, error)),
      );
    }
  }

  private mostAttempts(now: number): number {
    const { link, backlog } = this;
    const [oldest] = this.attempts;
    if (link.downSince !== undefined) return oldest && link.isOverdue(oldest.started, now) ? 2 : 1;
    return backlog.beats[0]?.held && link.usualMs < QUICK_MS ? 2 : 1;
  }

  /** A pass is always full, as a request tells its count of clips. Copies overflow only if their original does. */
  private async classify({ tickets, stop }: Attempt): Promise<Outcome[]> {
    const { classifier } = this;
    const clips = tickets.flatMap(({ clip }) => clip ?? []);
    const filler = clips[0] ?? blankClip(classifier.input);
    const sent = range(classifier.clipsPerPass).map((at) => clips[at] ?? filler);
    return classifier.classify(sent, { isolate: false, retry: false, signal: stop.signal });
  }

  private answered(attempt: Attempt, outcomes: Outcome[]): void {
    if (!this.attempts.has(attempt)) return;
    const { backlog, link, attempts } = this;
    const now = performance.now();
    answerAll(attempt.tickets, outcomes);
    attempts.delete(attempt);
    if (link.downSince !== undefined) {
      for (const other of attempts) {
        if (link.isOverdue(other.started, now)) other.stop.abort();
        for (const owed of [...other.tickets, other.beat ?? { held: true }]) owed.held = true;
      }
      for (const owed of [...backlog.beats, ...backlog.tickets]) owed.held = true;
    }
    link.answered(attempt.started, now);
  }

  private failed(attempt: Attempt, error: unknown): void {
    if (!this.attempts.delete(attempt)) return;
    this.backlog.putBack(attempt);
    if (attempt.stop.signal.aborted) return;
    this.link.failed(error, attempt.started, performance.now());
    if (this.options.onError) this.options.onError(error);
    else if (!mayHeal(error)) throw error;
  }
}
