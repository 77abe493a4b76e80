/**
 * Says what makes a stream's answers less reliable than those that its model was scored on: frames that come too slowly
 * or have no times, and poses that are unlike the training data.
 */
import type { Clip } from '../data/dataset.js';
import { type Oddity, oddityOf } from '../data/prepare/oddity.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { lowestRate } from '../data/windows/clock.js';
import { ASSUMED_FPS, tickSeconds, type Windowing } from '../data/windows/schema.js';

/** Poses are odd for so many seconds before that is said, or for so many windows of a recording that ends sooner. */
const ODD_SECONDS = 20;
const FEWEST_ODD_WINDOWS = 4;

const ODDITIES: Record<Oddity, string> = {
  sideways:
    'lie sideways; if the camera is turned, turn its picture upright, and if x and y are swapped, give --columns y,x',
  'upside down': 'are upside down; turn the picture upright, or negate y',
  frozen: 'do not move at all; the camera or the pose finder may be stuck',
  'out of range': "lie outside the model's range; check the order of the joints, and that x and y have one unit",
};

export class InputNotes {
  private readonly tick: number | undefined;
  private readonly said = new Set<string>();
  /** For each recording under way: its latest windows that were odd in a row, and whether any before was not. */
  private readonly runs = new Map<string | undefined, { oddities: Oddity[]; usual: boolean }>();

  constructor(
    private readonly input: InputSpec,
    private readonly windowing: Windowing,
    private readonly onNotice?: (message: string, recording?: string) => void,
  ) {
    this.tick = tickSeconds(windowing);
  }

  untimed(): void {
    const fps = Number((this.windowing.fps ?? ASSUMED_FPS).toPrecision(3));
    this.say(
      `the frames have no times, so they are taken to come ${fps} a second, as in training. At another rate ` +
        'events may be missed: give the frames times, or give --fps',
    );
  }

  /** `fps` is undefined until it is known. */
  rate(fps: number | undefined, recording: string | undefined): void {
    const lowest = this.tick && lowestRate(this.tick);
    if (!fps || !lowest || fps >= 0.99 * lowest) return;
    const [got, needed] = [fps, lowest].map((rate) => Number(rate.toPrecision(2)));
    const message = `the frame rate is too low: ${got} a second, and the model needs ${needed}, so events may be missed`;
    this.say(message, recording, 'rate');
  }

  /** Somebody who has been upright may have fallen, or gone to bed. After that, only frozen poses are odd. */
  window(clip: Clip, recording: string | undefined): void {
    if (!this.onNotice || !this.input.preprocessing?.window) return;
    const run = this.runs.get(recording) ?? { oddities: [], usual: false };
    this.runs.set(recording, run);
    const oddity = oddityOf(clip, this.input, run.usual);
    if (oddity) run.oddities.push(oddity);
    else Object.assign(run, { oddities: [], usual: true });
    if (run.oddities.length * this.windowing.hop * (this.tick ?? 1 / ASSUMED_FPS) >= ODD_SECONDS)
      this.sayOdd(run.oddities, recording);
  }

  ended(recording: string | undefined): void {
    const { oddities = [] } = this.runs.get(recording) ?? {};
    if (oddities.length >= FEWEST_ODD_WINDOWS) this.sayOdd(oddities, recording);
    this.runs.delete(recording);
  }

  private sayOdd(oddities: Oddity[], recording: string | undefined): void {
    const count = (oddity: Oddity) => oddities.filter((one) => one === oddity).length;
    const commonest = [...new Set(oddities)].reduce((best, one) => (count(one) > count(best) ? one : best));
    oddities.length = 0;
    this.say(`events may be missed, as the poses are unlike the training data: they ${ODDITIES[commonest]}`, recording);
  }

  private say(message: string, recording?: string, kind = message): void {
    if (this.said.has(kind)) return;
    this.said.add(kind);
    this.onNotice?.(message, recording);
  }
}
