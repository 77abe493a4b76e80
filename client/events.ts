/**
 * Joins the answers for one person's windows into events. A window speaks for its middle frame. The classes of the
 * windows are chosen together, as the likeliest path on which each event has a price (Viterbi's algorithm). So one
 * doubtful window neither splits an event nor makes one, while a class whose events are short needs few windows.
 *
 * An alarm cannot wait for later windows. So with a threshold, each window's class is settled at once, by itself.
 */
import { argMax } from '../common/arrays.js';
import type { Mark } from '../data/windows/clock.js';
import type { Windowing } from '../data/windows/schema.js';
import type { Appearance, Window } from './stream-windows.js';

/** The price of an event, in nats for each window that falls into an event of its class's usual length. */
const EVENT_COST = 0.7;
/** Longer classes cost no more than one of this many windows' lengths. */
const LONGEST_PRICED = 3;
/** The model has learnt how common the background is, and events pay for their rarity again. This gives some back. */
const BACKGROUND_ODDS = 0.55;
/** No window is trusted to rule a class out further than this. */
const LEAST_PROBABILITY = 0.05;
/** A window's class is settled after this many windows' lengths at the latest. */
const LAG = 4;
/** The share of a window that has passed when an event is just far enough along to raise an alarm in it. */
const ALARM_START = 0.85;

/** In the recording's own frame numbers, with the end included. */
export interface Span {
  start: number;
  end: number;
  /** Where the frames have times. */
  startSeconds?: number;
  endSeconds?: number;
}

export interface DetectedEvent extends Appearance, Span {
  className: string;
  /** The mean probability of the class over the event's windows. */
  score: number;
}

type Place = Pick<Window, 'offset' | 'marks'>;

interface Answer extends Place {
  probabilities: number[];
  /** For each class, that of the window before on the best path to it. */
  before: number[];
}

export function spanOf(first: Mark, last: Mark): Span {
  const timed = first.seconds !== undefined && last.seconds !== undefined;
  return {
    start: first.number,
    end: last.number,
    ...(timed && { startSeconds: first.seconds, endSeconds: last.seconds }),
  };
}

/** A window's own class: the likeliest, or with a threshold the likeliest event if it reaches that, and else none. */
export function labelOf(probabilities: number[], classNames: readonly string[], windowing: Windowing): number {
  const { background, threshold } = windowing;
  if (threshold === undefined || background === null) return argMax(probabilities);
  const nothing = classNames.indexOf(background);
  const event = argMax(probabilities.map((probability, label) => (label === nothing ? -1 : probability)));
  return probabilities[event] >= threshold ? event : nothing;
}

export class EventJoiner {
  private unsettled: Answer[] = [];
  /** The log-likelihood of the best path to each class, less that of the best of all. */
  private paths: number[];
  /** For each class, what an event pays at its start, and again at its end. */
  private readonly halfCosts: number[];
  private current: { label: number; start: Mark; last: Answer; total: number; windows: number } | undefined;

  constructor(
    private readonly appearance: Appearance,
    private readonly classNames: readonly string[],
    private readonly windowing: Windowing,
    private readonly onEvent: (event: DetectedEvent) => void,
    private readonly onStart?: (event: DetectedEvent) => void,
  ) {
    const { frames, hop, background, lengths = [] } = windowing;
    this.paths = classNames.map(() => 0);
    this.halfCosts = classNames.map((name) => {
      const usual = lengths.find(({ className }) => className === name)?.frames ?? frames;
      return name === background ? 0 : (EVENT_COST * Math.min(usual, LONGEST_PRICED * frames)) / hop / 2;
    });
  }

  add({ offset, marks }: Place, probabilities: number[]): void {
    const { frames, hop, background, threshold } = this.windowing;
    if (threshold !== undefined) {
      this.raise({ offset, marks, probabilities, before: [] });
      return;
    }
    const leaving = this.paths.map((path, label) => path - this.halfCosts[label]);
    const best = argMax(leaving);
    const entering = this.halfCosts.map((cost) => leaving[best] - cost);
    const before = this.paths.map((path, label) => (path >= entering[label] ? label : best));
    const paths = this.paths.map((path, label) => {
      const odds = this.classNames[label] === background ? BACKGROUND_ODDS : 1;
      return Math.max(path, entering[label]) + Math.log(odds * probabilities[label] + LEAST_PROBABILITY);
    });
    const top = paths[argMax(paths)];
    this.paths = paths.map((path) => path - top);
    // Where every path comes from one class, nothing later can change what lies before.
    if (before.every((label) => label === best)) this.settle(best, this.unsettled.length);
    this.unsettled.push({ offset, marks, probabilities, before });
    this.settle(argMax(paths), this.unsettled.length - Math.ceil((LAG * frames) / hop));
  }

  /** Ends the event that is under way. Windows that are added later start afresh. */
  end(): void {
    this.settle(argMax(this.paths), this.unsettled.length);
    const marks = this.current?.last.marks ?? [];
    this.close(marks[marks.length - 1]);
    this.paths.fill(0);
  }

  /**
   * An event begins late in its first window, since the windows before did not show it. It ends with its last window,
   * once half a window's length has passed without another.
   */
  private raise(answer: Answer): void {
    const { frames, background } = this.windowing;
    const label = labelOf(answer.probabilities, this.classNames, this.windowing);
    const quiet = this.classNames[label] === background;
    const { current } = this;
    if (current && (quiet ? 2 * (middleOf(answer) - middleOf(current.last)) > frames : current.label !== label))
      this.end();
    if (!quiet) this.include(label, answer, answer.marks[Math.round(ALARM_START * (answer.marks.length - 1))]);
  }

  /** Follows the path back from the latest window's `label`, and fixes the class of the `count` oldest. */
  private settle(label: number, count: number): void {
    if (count <= 0) return;
    const labels = [label];
    for (const { before } of this.unsettled.slice(1).reverse()) labels.unshift(before[labels[0]]);
    for (const [at, answer] of this.unsettled.splice(0, count).entries()) this.extend(labels[at], answer);
  }

  private extend(label: number, answer: Answer): void {
    let start = answer.marks[0];
    if (this.current && this.current.label !== label) {
      const { last } = this.current;
      const border = Math.min(Math.ceil((middleOf(last) + middleOf(answer) + 1) / 2), last.offset + last.marks.length);
      this.close(markAt(last, border - 1));
      start = markAt(answer, border);
    }
    this.include(label, answer, start);
  }

  /** Adds a window to the event under way, or begins one at `start`. */
  private include(label: number, answer: Answer, start: Mark): void {
    this.current ??= { label, start, last: answer, total: 0, windows: 0 };
    this.current.last = answer;
    this.current.total += answer.probabilities[label];
    if (++this.current.windows > 1) return;
    const begun = this.eventUpTo(answer.marks[answer.marks.length - 1]);
    if (begun) this.onStart?.(begun);
  }

  private close(end: Mark): void {
    const event = this.eventUpTo(end);
    this.current = undefined;
    if (event) this.onEvent(event);
  }

  private eventUpTo(end: Mark): DetectedEvent | undefined {
    if (!this.current) return undefined;
    const { label, start, total, windows } = this.current;
    const className = this.classNames[label];
    if (className === this.windowing.background) return undefined;
    return { ...this.appearance, className, ...spanOf(start, end), score: total / windows };
  }
}

function middleOf({ offset, marks }: Place): number {
  return offset + (marks.length >> 1);
}

/** The nearest of the window's frames. */
function markAt({ offset, marks }: Place, frame: number): Mark {
  return marks[Math.max(0, Math.min(marks.length - 1, frame - offset))];
}
