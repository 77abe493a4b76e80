/** Records labelled takes of the pose, and saves them on this machine. */
import { randomId, shortId } from '../protocol/files/ids.js';
import { button, download, field, make, part, say } from './dom.js';
import { FRAMES_PER_SECOND, type Shot } from './source.js';
import { labelProblem, type Take, tableOfTakes } from './takes-table.js';

/** Time to step back from the keyboard. A video file needs none. */
const COUNTDOWN_SECONDS = 3;

export class Takes {
  private readonly takes: Take[] = [];
  private underWay: { take: Take; frames: number; countdown: number } | undefined;
  private unsaved = false;

  constructor() {
    part('take-form').onsubmit = (event) => {
      event.preventDefault();
      this.begin(field('label').value.trim(), field('seconds').valueAsNumber);
    };
    button('save-takes').onclick = () => {
      download('takes.csv', tableOfTakes(this.takes));
      this.unsaved = false;
    };
    addEventListener('beforeunload', (event) => {
      if (this.unsaved && this.takes.length > 0) event.preventDefault();
    });
  }

  add({ number, seconds, pose }: Shot): void {
    const { underWay } = this;
    button('record').disabled = pose === undefined || underWay !== undefined;
    if (!underWay) return;
    const { take, frames } = underWay;
    const inSeconds = (count: number) => Math.ceil(count / FRAMES_PER_SECOND);
    if (underWay.countdown > 0) {
      say('caption', `Recording “${take.label}” begins in ${inSeconds(underWay.countdown--)}…`);
    } else if (take.shots.push({ number, seconds, pose }) < frames) {
      say('caption', `● Recording “${take.label}”: ${inSeconds(frames - take.shots.length)} s left`);
    } else this.finish();
  }

  /** What has been recorded of a take is kept. */
  sourceEnded(): void {
    this.finish();
    button('record').disabled = true;
  }

  private begin(label: string, seconds: number): void {
    const problem = labelProblem(label);
    say('take-problem', problem);
    if (problem) return;
    const ofCamera = part('video').classList.contains('mirrored');
    this.underWay = {
      take: { name: `take-${shortId(randomId())}`, label, shots: [] },
      frames: seconds * FRAMES_PER_SECOND,
      countdown: ofCamera ? COUNTDOWN_SECONDS * FRAMES_PER_SECOND : 0,
    };
    part('stage').scrollIntoView({ block: 'nearest' });
  }

  private finish(): void {
    const take = this.underWay?.take;
    if (!take) return;
    this.underWay = undefined;
    say('caption');
    if (take.shots.some(({ pose }) => pose)) {
      this.takes.push(take);
      this.list();
    } else say('take-problem', `Nobody was seen in that take of “${take.label}”, so it is not kept.`);
  }

  private list(): void {
    this.unsaved = true;
    button('save-takes').disabled = this.takes.length === 0;
    const items = this.takes.map(({ label, shots }, at) => {
      const remove = make('button', ['Remove']);
      remove.onclick = () => {
        this.takes.splice(at, 1);
        this.list();
      };
      return make('li', [make('b', [label]), ` ${(shots.length / FRAMES_PER_SECOND).toFixed(1)} s `, remove]);
    });
    part('takes').replaceChildren(...items);
  }
}
