/**
 * One person's windows in the order of their frames, whatever order their answers come in. Answers are joined into events
 * in that order, and a window without an answer ends the event under way and is named as not examined.
 *
 * After an outage the newest windows are answered first, and a fall among them must not wait for the older ones. So the
 * timeline is cut at a quiet window, which no event reaches across, and each part is joined by itself.
 *
 *     ■ ■ ? ? ? ? ○ ■ ■      becomes      ■ ■ ? ? ? ? ○      and      ○ ■ ■
 *
 * With a threshold one window is enough for an alarm, so the start of its event waits for no other.
 */
import type { Windowing } from '../data/windows/schema.js';
import { type DetectedEvent, EventJoiner, type Span, spanOf } from './events.js';
import type { Appearance, Window } from './stream-windows.js';

/** A stretch that goes on is told in pieces of this many windows. */
const LONGEST_STRETCH = 300;

/** An event is known to have begun at most this many windows' lengths after its start. */
const REMEMBERED_LENGTHS = 6;

/** An alarm is not raised twice for one event while it is among this many windows of events. */
const REMEMBERED_ALARMS = 128;

/** Frames in which an event may have been missed: from the first to the last of the windows that have no answer. */
export interface Unexamined extends Appearance, Span {
  cause: string;
  /** 0 where the frames themselves never came. */
  windows: number;
}

/** A window shows nobody, has no answer for some cause, or has probabilities. A `quiet` one is of no event. */
export type Verdict = { nobody: true } | { cause: string } | { probabilities: number[]; quiet: boolean };

export interface TimelineListeners {
  onEvent(event: DetectedEvent): void;
  /** With the window in which it begins, and when that was complete. */
  onEventStart?(event: DetectedEvent, first: Timed): void;
  onUnexamined(stretch: Unexamined): void;
  /** Told at once of each window that lengthens a stretch. */
  onMiss?(stretch: Unexamined, last: Timed): void;
}

export interface Timed {
  window: Window;
  /** By `performance.now()`. */
  since: number;
}

interface Entry extends Timed {
  verdict?: Verdict;
}

interface Part {
  /** Those that have not been joined. The first has no verdict yet. */
  entries: Entry[];
  /** Whether no more are to come. */
  complete: boolean;
  joiner: EventJoiner;
  joined: Timed[];
  missed?: { first: Window; stretch: Unexamined };
}

export class EventTimeline {
  private readonly parts: Part[];
  /** With a threshold, the latest windows that reached it. An `early` one was told before it was joined. */
  private readonly alarms: { offset: number; className: string; early: boolean }[] = [];

  constructor(
    private readonly appearance: Appearance,
    private readonly classNames: readonly string[],
    private readonly windowing: Windowing,
    private readonly listeners: TimelineListeners,
  ) {
    this.parts = [this.partOf([], false)];
  }

  /** Returns the way to give the window its verdict. */
  add(timed: Timed): (verdict: Verdict) => void {
    const entry: Entry = { ...timed };
    this.parts[this.parts.length - 1].entries.push(entry);
    return (verdict) => {
      entry.verdict = verdict;
      const index = this.parts.findIndex(({ entries }) => entries.includes(entry));
      const part = this.parts[index];
      const at = part.entries.indexOf(entry);
      const quiet = 'nobody' in verdict || ('quiet' in verdict && verdict.quiet);
      if (!quiet && 'probabilities' in verdict) this.raise(entry, verdict.probabilities, at > 0);
      if (at === 0) return this.join(part);
      if (!quiet) return;
      const later = this.partOf([entry, ...part.entries.splice(at + 1)], part.complete);
      part.complete = true;
      this.parts.splice(index + 1, 0, later);
      this.join(later);
    };
  }

  /** No more windows come. The last event ends when those that wait have their verdicts. */
  end(): void {
    const last = this.parts[this.parts.length - 1];
    last.complete = true;
    this.join(last);
  }

  /** Ends the events under way with the answers that there are, as no more may come for long. */
  flush(): void {
    for (const { joiner } of [...this.parts]) joiner.end();
  }

  private raise(timed: Timed, probabilities: number[], waits: boolean): void {
    if (this.windowing.threshold === undefined) return;
    const onStart = (event: DetectedEvent) => {
      const early = waits && this.alarmsNear(timed, event).length === 0;
      const alarm = { offset: timed.window.offset, className: event.className, early };
      if (this.alarms.push(alarm) > REMEMBERED_ALARMS) this.alarms.shift();
      if (early) this.listeners.onEventStart?.(event, timed);
    };
    new EventJoiner(this.appearance, this.classNames, this.windowing, () => {}, onStart).add(
      timed.window,
      probabilities,
    );
  }

  /** Those that would be joined into one event with this window. */
  private alarmsNear({ window }: Timed, event: DetectedEvent) {
    const { frames, hop } = this.windowing;
    return this.alarms.filter(
      ({ offset, className }) => className === event.className && Math.abs(offset - window.offset) <= frames / 2 + hop,
    );
  }

  private partOf(entries: Entry[], complete: boolean): Part {
    const { onEvent, onEventStart } = this.listeners;
    const joined: Timed[] = [];
    const onStart = (event: DetectedEvent) => {
      const reaches = ({ window }: Timed) => window.marks[window.marks.length - 1].number >= event.start;
      const last = joined[joined.length - 1];
      if (!this.alarmsNear(last, event).some(({ early }) => early)) onEventStart?.(event, joined.find(reaches) ?? last);
    };
    const joiner = new EventJoiner(this.appearance, this.classNames, this.windowing, onEvent, onStart);
    return { entries, complete, joiner, joined };
  }

  private join(part: Part): void {
    const { entries, joiner, joined } = part;
    const { frames, hop } = this.windowing;
    for (let entry = entries[0]; entry?.verdict; entry = entries[0]) {
      const { verdict } = entry;
      entries.shift();
      if (!('probabilities' in verdict)) joiner.end();
      if ('cause' in verdict) this.miss(part, entry, verdict.cause);
      else this.tellMissed(part);
      if (!('probabilities' in verdict)) continue;
      if (joined.push(entry) > (REMEMBERED_LENGTHS * frames) / hop) joined.shift();
      joiner.add(entry.window, verdict.probabilities);
    }
    // A listener that stops the stream has finished the part already.
    if (entries.length > 0 || !part.complete || !this.parts.includes(part)) return;
    this.parts.splice(this.parts.indexOf(part), 1);
    joiner.end();
    this.tellMissed(part);
  }

  private miss(part: Part, timed: Timed, cause: string): void {
    const { marks } = timed.window;
    const { first = timed.window, stretch: before } = part.missed ?? {};
    const stretch = {
      ...this.appearance,
      ...spanOf(first.marks[0], marks[marks.length - 1]),
      cause: before?.cause ?? cause,
      windows: 1 + (before?.windows ?? 0),
    };
    part.missed = { first, stretch };
    this.listeners.onMiss?.(stretch, timed);
    if (stretch.windows >= LONGEST_STRETCH) this.tellMissed(part);
  }

  private tellMissed(part: Part): void {
    const { missed } = part;
    part.missed = undefined;
    if (missed) this.listeners.onUnexamined(missed.stretch);
  }
}
