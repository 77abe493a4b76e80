/**
 * How a stream's windows get into passes. A window waits as a ticket, which is settled exactly once: with an answer, or
 * with the reason that it has none. This file has the queue of a recording, and stream-beats.ts that of live frames.
 */
import { messageOf } from '../common/errors.js';
import type { Clip } from '../data/dataset.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import type { Outcome } from './isolate.js';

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
  /** The options are those of a client's `classify`. */
  classify(clips: Clip[], options: { isolate: boolean; retry?: boolean; signal?: AbortSignal }): Promise<Outcome[]>;
}

export interface Ticket {
  /** Undefined for a window that shows nobody, which needs no place in a pass. */
  clip: Clip | undefined;
  /** When the window was complete, by `performance.now()`. */
  since: number;
  /** Places are shared out among cameras, and then among the people whom one sees. */
  camera: object;
  person: object;
  answer(outcome: Outcome | undefined): void;
  skip(cause: string): void;
}

export interface PassQueue {
  add(tickets: readonly Ticket[], beats: number): void;
  /** Resolves when there is room for more windows. */
  ready(): Promise<void>;
  /** Resolves when every ticket is settled. */
  drain(): Promise<void>;
  /** Skips all that has no answer yet, and asks for nothing more. */
  giveUp(cause: string): void;
  /** The error that has ended it. */
  readonly failure: { error: unknown } | undefined;
}

/** Tickets are taken out as they are settled, so those after a listener that throws can still be skipped. */
export function answerAll(tickets: Ticket[], outcomes: readonly Outcome[]): void {
  let next = 0;
  for (let ticket = tickets.shift(); ticket; ticket = tickets.shift()) ticket.answer(ticket.clip && outcomes[next++]);
}

/** A window that shows nobody needs no answer, and so is never lost. */
export function skipAll(tickets: readonly Ticket[], cause: string): void {
  for (const ticket of tickets) {
    if (ticket.clip) ticket.skip(cause);
    else ticket.answer(undefined);
  }
}

/** Ends a queue for an error. A listener that throws again meanwhile has had its say. */
export function giveUpFor(queue: PassQueue, error: unknown): void {
  try {
    queue.giveUp(messageOf(error));
  } catch {}
}

/** A recording's windows wait until they fill a pass. They are answered in order, and none is skipped. */
export class RecordingQueue implements PassQueue {
  failure: { error: unknown } | undefined;
  private readonly waiting: Ticket[] = [];
  /** The passes under way, the oldest first. Each is `told` when its tickets are settled. */
  private readonly passes: { tickets: Ticket[]; told: Promise<void>; stop: AbortController }[] = [];
  private readonly passesAtOnce: number;
  private draining = false;
  private closed = false;

  constructor(private readonly classifier: Classifier) {
    this.passesAtOnce = classifier.passesAtOnce ?? PASSES_AT_ONCE;
  }

  add(tickets: readonly Ticket[]): void {
    this.waiting.push(...tickets);
    if (tickets.length > 0) this.send();
  }

  async ready(): Promise<void> {
    while (this.passes.length >= this.passesAtOnce) await this.passes[0].told;
  }

  async drain(): Promise<void> {
    this.draining = true;
    this.send();
    while (this.passes.length > 0) await this.passes[0].told;
  }

  giveUp(cause: string): void {
    this.closed = true;
    for (const { stop } of this.passes) stop.abort();
    skipAll([...this.passes.flatMap(({ tickets }) => tickets.splice(0)), ...this.waiting.splice(0)], cause);
  }

  private send(): void {
    const { classifier, waiting, passes } = this;
    while (!this.closed && passes.length < this.passesAtOnce && waiting.length > 0) {
      const clips: Clip[] = [];
      let count = 0;
      for (; count < waiting.length; count++) {
        const { clip } = waiting[count];
        if (clip && clips.length === classifier.clipsPerPass) break;
        if (clip) clips.push(clip);
      }
      const worthwhile = clips.length === classifier.clipsPerPass || clips.length === 0 || count > MOST_WAITING;
      if (!worthwhile && !this.draining) return;
      const [tickets, stop] = [waiting.splice(0, count), new AbortController()];
      const outcomes = clips.length > 0 ? classifier.classify(clips, { isolate: true, signal: stop.signal }) : [];
      passes.push({ tickets, stop, told: this.tell(tickets, outcomes, passes.at(-1)?.told) });
    }
  }

  private async tell(tickets: Ticket[], pass: Outcome[] | Promise<Outcome[]>, before: Promise<void> | undefined) {
    const [result] = await Promise.allSettled([pass, before]);
    try {
      if (result.status === 'fulfilled') answerAll(tickets, result.value);
      else if (tickets.length > 0) throw result.reason;
    } catch (error) {
      this.failure ??= { error };
      giveUpFor(this, error);
    }
    this.passes.shift();
    this.send();
  }
}
