/** The answers as they come: the latest class, a timeline, and the events. */
import type { DetectedEvent } from '../client/events.js';
import type { WindowAnswer } from '../client/stream.js';
import { range } from '../common/arrays.js';
import { formatCount, formatSeconds } from '../common/units.js';
import { button, download, make, part, say } from './dom.js';

/** White text can be read on each. */
const COLOURS = ['#c8372d', '#1f6fd0', '#1b7f55', '#9447c2', '#a8610a', '#0f7a8a', '#bb3a80', '#5f7412'];
const BACKGROUND_COLOUR = '#6f7887';

/** The timeline grows with the source, and then slides. */
const TIMELINE_SECONDS = { least: 10, most: 30 };
const SHOWN = { classes: 7, events: 12 };

/** Over half an hour of a camera. */
const KEPT_ANSWERS = 10_000;

/** Windows of one class that follow each other, in seconds. */
interface Stretch {
  className: string | null;
  from: number;
  to: number;
}

const percent = (share: number) => `${Math.round(100 * share)}%`;

export class Answers {
  private readonly kept: WindowAnswer[] = [];
  /** A lane for each tracked person. */
  private readonly lanes = new Map<string | undefined, Stretch[]>();
  private skipped = 0;

  constructor(
    private readonly classNames: readonly string[],
    private readonly background: string | null | undefined,
  ) {
    Answers.clear();
    button('save-answers').onclick = () =>
      download('answers.jsonl', this.kept.map((answer) => `${JSON.stringify(answer)}\n`).join(''));
  }

  static clear(): void {
    for (const id of ['probabilities', 'timeline', 'events', 'axis']) part(id).replaceChildren();
    say('class', '–');
    say('delay', 'None yet');
    button('save-answers').disabled = true;
  }

  readonly onWindow = (answer: WindowAnswer): void => {
    const { className, error, track, delaySeconds, probabilities } = answer;
    if (this.kept.push(answer) > KEPT_ANSWERS) this.kept.shift();
    button('save-answers').disabled = false;
    say('class', className ?? (error ? 'No answer' : 'Nobody'));
    const who = track === undefined ? '' : `Person ${track}. `;
    say('delay', `${who}${error ?? `Delay ${formatSeconds(delaySeconds)}`}`);
    // The likeliest classes keep the model's order, so that their rows do not jump about.
    const likeliest = range(probabilities.length).sort((left, right) => probabilities[right] - probabilities[left]);
    const rows = likeliest
      .slice(0, SHOWN.classes)
      .sort((left, right) => left - right)
      .map((label) => {
        const [name, share] = [this.classNames[label], percent(probabilities[label])];
        return make('p', [make('span', [name]), share], { '--colour': this.colourOf(name), '--share': share });
      });
    part('probabilities').replaceChildren(...rows);
    this.extendTimeline(answer);
  };

  readonly onEvent = ({ className, track, startSeconds = 0, endSeconds = 0 }: DetectedEvent): void => {
    const times = ` ${startSeconds.toFixed(1)} to ${endSeconds.toFixed(1)} s${track === undefined ? '' : `, person ${track}`}`;
    const events = part('events');
    events.append(make('li', [make('b', [className]), times], { '--colour': this.colourOf(className) }));
    if (events.childElementCount > SHOWN.events) events.firstElementChild?.remove();
  };

  readonly onSkip = (windows: number): void => {
    this.skipped += windows;
    say('note', `Windows that were skipped, because the answers fell behind or failed: ${formatCount(this.skipped)}.`);
  };

  private colourOf(className: string): string {
    const label = this.classNames.filter((name) => name !== this.background).indexOf(className);
    return label < 0 ? BACKGROUND_COLOUR : COLOURS[label % COLOURS.length];
  }

  /** A window speaks for its middle, and for the time since the one before, if they overlap. */
  private extendTimeline({ className, track, startSeconds = 0, endSeconds = 0 }: WindowAnswer): void {
    const lane = this.lanes.get(track) ?? [];
    const [last, middle] = [lane.at(-1), (startSeconds + endSeconds) / 2];
    const joined = last !== undefined && last.to >= 2 * startSeconds - middle;
    if (joined && last.className === className) last.to = middle;
    else lane.push({ className, from: joined ? last.to : startSeconds, to: middle });
    this.lanes.set(track, lane);

    const length = Math.min(TIMELINE_SECONDS.most, Math.max(TIMELINE_SECONDS.least, endSeconds));
    const start = Math.max(0, endSeconds - length);
    for (const [name, stretches] of this.lanes) {
      while (stretches[0]?.to < start) stretches.shift();
      if (stretches.length === 0) this.lanes.delete(name);
    }
    const across = (seconds: number) => `${(100 * seconds) / length}%`;
    const bar = ({ className, from, to }: Stretch) => {
      if (className === null) return [];
      const place = { left: across(Math.max(0, from - start)), width: across(to - Math.max(from, start)) };
      const style = { ...place, '--colour': this.colourOf(className) };
      return [
        Object.assign(make('span', className === this.background ? [] : [make('small', [className])], style), {
          title: className,
        }),
      ];
    };
    part('timeline').replaceChildren(
      ...[...this.lanes.values()].map((stretches) => make('div', stretches.flatMap(bar))),
    );
    part('axis').replaceChildren(...[start, start + length].map((time) => make('span', [`${time.toFixed(0)} s`])));
  }
}
