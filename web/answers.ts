/**
 * The answers of one model for one source: shown as they come, and kept for saving. When others take their place, they
 * go to a list of earlier ones, so that opening another source loses nothing.
 */
import type { DetectedEvent } from '../client/events.js';
import type { Unexamined, WindowAnswer } from '../client/stream.js';
import type { Frame } from '../client/stream-frames.js';
import { formatCount } from '../common/units.js';
import { button, download, field, guardUnsaved, make, part, passFocus, say } from './dom.js';
import { Latest, showNoAnswer } from './latest.js';
import { type Palette, TimelineView } from './timeline.js';

/** White text can be read on each. */
const COLOURS = ['#c8372d', '#1f6fd0', '#1b7f55', '#9447c2', '#a8610a', '#0f7a8a', '#bb3a80', '#5f7412'];
const BACKGROUND_COLOUR = '#6f7887';

/** A day of one person, at an answer a second. */
const KEPT = { answers: 100_000, events: 1000 };

const counted = (count: number, noun: string) => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

export class AnswerLog {
  private static current: AnswerLog | undefined;
  private static readonly unsaved = new Set<AnswerLog>();
  static {
    guardUnsaved(() => AnswerLog.unsaved.size > 0);
  }

  private readonly kept: { section: number; answer: WindowAnswer }[] = [];
  /** Answers may come out of order. Each recording, and each part of a video between two jumps, is a section. */
  private readonly sections = new Map<string | undefined, number>();
  private sectionCount = 0;
  private readonly unexamined: Unexamined[] = [];
  private readonly notes = new Set<string>();
  private readonly events = make('ol');
  /** The list's entries for the events that have begun and not ended. */
  private readonly underWay = new Map<string, HTMLElement>();
  private readonly palette: Palette;
  private latest: Latest;
  private timeline: TimelineView;

  /** `lasting` is false for answers that can be had again at will, and need no warning before the page is left. */
  constructor(
    private readonly source: { name: string; lasting: boolean },
    private readonly classNames: readonly string[],
    background: string | null | undefined,
  ) {
    const events = classNames.filter((name) => name !== background);
    const colourOf = (name: string) => COLOURS[events.indexOf(name) % COLOURS.length] ?? BACKGROUND_COLOUR;
    this.palette = { background, colourOf };
    this.latest = new Latest(classNames, this.palette);
    this.timeline = new TimelineView(this.palette);
    AnswerLog.putAside();
    AnswerLog.current = this;
    this.events.className = 'events';
    this.events.ariaLabel = 'Events';
    part('events').append(this.events);
    button('save-answers').onclick = () => this.save();
  }

  /** Empties the display. */
  static putAside(): void {
    AnswerLog.current?.listAsEarlier();
    AnswerLog.current = undefined;
    part('events').replaceChildren();
    for (const id of ['note', 'last-event']) say(id);
    TimelineView.clear();
    showNoAnswer();
    passFocus(button('save-answers'), button('camera'));
    button('save-answers').disabled = true;
  }

  /** Told of each frame, before its answers. */
  expect({ recording }: Frame): void {
    if (!this.sections.has(recording)) this.sections.set(recording, this.sectionCount++);
  }

  /** For a video that has been moved to another time. */
  jump(): void {
    this.sections.clear();
    this.latest = new Latest(this.classNames, this.palette);
    this.timeline = new TimelineView(this.palette);
  }

  readonly onWindow = (answer: WindowAnswer): void => {
    const { kept } = this;
    if (kept.push({ section: this.sections.get(answer.recording) ?? 0, answer }) > KEPT.answers) {
      kept.shift();
      this.onNotice(`Only the last ${formatCount(KEPT.answers)} answers are kept for saving.`);
    }
    if (this.source.lasting) AnswerLog.unsaved.add(this);
    if (this !== AnswerLog.current) return;
    button('save-answers').disabled = false;
    if (!answer.late) this.latest.add(answer);
    this.timeline.add(answer);
  };

  readonly onEventStart = (event: DetectedEvent): void => {
    const item = this.list(event.className, `from ${(event.startSeconds ?? 0).toFixed(1)} s${whose(event)}`);
    this.underWay.set(keyOf(event), item);
    if (this !== AnswerLog.current) return;
    // A fall is over in a second, and the person may still be lying there.
    say('last-event', `Last event: ${item.textContent}`);
    part('last-event').style.setProperty('--colour', this.palette.colourOf(event.className));
  };

  readonly onEvent = (event: DetectedEvent): void => {
    this.list(event.className, timesOf(event), this.underWay.get(keyOf(event)));
    this.underWay.delete(keyOf(event));
  };

  readonly onUnexamined = (stretch: Unexamined): void => {
    this.unexamined.push(stretch);
    this.list('Not examined', `${timesOf(stretch)}: ${stretch.cause}`).className = 'unexamined';
  };

  readonly onNotice = (text: string): void => {
    this.notes.add(text);
    if (this === AnswerLog.current) say('note', [...this.notes].join('\n'));
  };

  private list(name: string, text: string, replaced?: HTMLElement): HTMLElement {
    const item = make('li', [make('b', [name]), ` ${text}`], { '--colour': this.palette.colourOf(name) });
    if (replaced) replaced.replaceWith(item);
    else this.events.append(item);
    if (this.events.childElementCount > KEPT.events) this.events.firstElementChild?.remove();
    this.events.scrollTop = this.events.scrollHeight;
    return item;
  }

  private save(): void {
    const inOrder = this.kept.toSorted(
      (left, right) => left.section - right.section || left.answer.end - right.answer.end,
    );
    const lines = [...inOrder.map(({ answer }) => answer), ...this.unexamined.map((unexamined) => ({ unexamined }))];
    download('answers.jsonl', lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
    AnswerLog.unsaved.delete(this);
  }

  private listAsEarlier(): void {
    if (this.kept.length === 0 && this.events.childElementCount === 0) return;
    const [save, remove] = ['Save these', 'Discard'].map((text) => make('button', [text]));
    const title = make('p', [
      make('b', [this.source.name]),
      ` ${counted(this.kept.length, 'answer')} `,
      save,
      ' ',
      remove,
    ]);
    const item = make('li', [title, this.events]);
    save.onclick = () => this.save();
    remove.onclick = () => {
      AnswerLog.unsaved.delete(this);
      passFocus(item, item.nextElementSibling?.querySelector('button') ?? field('label'));
      item.remove();
    };
    part('earlier').prepend(item);
  }
}

const keyOf = ({ recording, track, start }: DetectedEvent) => JSON.stringify([recording, track, start]);

type Stretch = Partial<Pick<DetectedEvent, 'recording' | 'track' | 'startSeconds' | 'endSeconds'>>;

function whose({ recording, track }: Stretch): string {
  return `${track === undefined ? '' : `, person ${track}`}${recording === undefined ? '' : `, in ${recording}`}`;
}

function timesOf(stretch: Stretch): string {
  const { startSeconds = 0, endSeconds = 0 } = stretch;
  return `${startSeconds.toFixed(1)} to ${endSeconds.toFixed(1)} s${whose(stretch)}`;
}
