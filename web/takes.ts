/** Records labelled takes of the pose, and saves them on this machine. */
import { randomId, shortId } from '../protocol/files/ids.js';
import { button, download, field, guardUnsaved, make, part, passFocus, say } from './dom.js';
import { FEWEST_POSES_PER_SECOND } from './poses.js';
import { FRAMES_PER_SECOND, type PageSource, type Shot } from './source.js';
import { type LabelledTake, performerIn, tableOfTakes } from './takes-table.js';

/** Time to step back from the keyboard. A video file needs none. */
const COUNTDOWN_SECONDS = 3;

interface Recording {
  label: string;
  shots: Shot[];
  /** How many frames it is to have, and how many are still to pass before it begins. */
  frames: number;
  countdown: number;
}

export class TakeRecorder {
  private readonly takes: (LabelledTake & { slow: boolean })[] = [];
  private source: PageSource | undefined;
  private underWay: Recording | undefined;
  private unsaved = false;

  constructor() {
    part('take-form').onsubmit = (event) => {
      event.preventDefault();
      if (this.underWay) this.finish();
      else this.begin(field('label').value.trim(), field('seconds').valueAsNumber);
    };
    button('save-takes').onclick = () => {
      download('takes.csv', tableOfTakes(this.takes));
      this.unsaved = false;
    };
    guardUnsaved(() => this.underWay !== undefined || (this.unsaved && this.takes.length > 0));
  }

  /** The source that plays now, if one does. What has been recorded of a take is kept. */
  follow(source: PageSource | undefined): void {
    this.finish();
    this.source = source;
    if (!source?.pictures) passFocus(button('record'), field('label'));
    button('record').disabled = !source?.pictures;
  }

  add(shot: Shot): void {
    const { underWay } = this;
    if (!underWay) return;
    const { label, shots, frames } = underWay;
    const inSeconds = (count: number) => Math.ceil(count / FRAMES_PER_SECOND);
    if (underWay.countdown > 0) say('caption', `Recording “${label}” begins in ${inSeconds(underWay.countdown--)}…`);
    else if (shot.afterJump && shots.length > 0) this.finish();
    else if (shots.push(shot) < frames) {
      say('caption', `● Recording “${label}”: ${inSeconds(frames - shots.length)} s left`);
    } else this.finish();
  }

  private begin(label: string, seconds: number): void {
    say('take-problem', label === '' ? 'Type a label for the take.' : undefined);
    if (label === '' || !this.source) return;
    const countdown = this.source.live ? COUNTDOWN_SECONDS * FRAMES_PER_SECOND : 0;
    this.underWay = { label, shots: [], frames: Math.round(seconds * FRAMES_PER_SECOND), countdown };
    say('record', 'End the take');
    this.source.resume?.();
    part('stage').scrollIntoView({ block: 'nearest' });
  }

  private finish(): void {
    if (!this.underWay) return;
    const { label, shots } = this.underWay;
    this.underWay = undefined;
    say('caption');
    say('record', 'Record a take');
    const people = shots.map(({ sight }) => sight?.people ?? []);
    const poses = performerIn(people);
    if (!poses.some(Boolean)) {
      const cause = shots.some(({ sight }) => sight) ? 'Nobody was seen' : 'No picture came';
      say('take-problem', `${cause} in that take of “${label}”, so it is not kept.`);
      return;
    }
    const pictures = new Set(shots.flatMap(({ sight }) => sight?.seconds ?? [])).size;
    const slow = pictures < (FEWEST_POSES_PER_SECOND * shots.length) / FRAMES_PER_SECOND;
    if (slow) {
      say('take-problem', `That take of “${label}” has too few poses to show a movement: ${pictures}. Remove it.`);
    } else if (people.some(({ length }) => length > 1)) {
      say('take-problem', `That take of “${label}” showed several people. It keeps the one who was seen longest.`);
    }
    const frames = shots.map(({ number, seconds }, at) => ({ number, seconds, pose: poses[at] }));
    this.takes.push({ name: `take-${shortId(randomId())}`, label, frames, slow });
    this.list();
  }

  private list(): void {
    this.unsaved = true;
    button('save-takes').disabled = this.takes.length === 0;
    const buttons = () => part('takes').querySelectorAll('button');
    const focused = [...buttons()].findIndex((each) => each.matches(':focus'));
    const items = this.takes.map(({ label, frames, slow }, at) => {
      const remove = make('button', ['Remove']);
      remove.onclick = () => {
        this.takes.splice(at, 1);
        this.list();
      };
      const length = `${(frames.length / FRAMES_PER_SECOND).toFixed(1)} s${slow ? ', too few poses' : ''}`;
      return make('li', [make('b', [label]), ` ${length} `, remove]);
    });
    part('takes').replaceChildren(...items);
    if (focused >= 0) (buttons()[Math.min(focused, items.length - 1)] ?? field('label')).focus();
  }
}
