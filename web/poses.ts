/**
 * Poses are found as fast as the machine allows, and frames are wanted at a steady rate. This keeps the latest poses with
 * their pictures' times, and gives the poses for any moment between them.
 */
import type { TrackedPerson } from '../pose/finder.js';

/** Pictures further apart say nothing of what lay between them. */
export const LONGEST_STEP_SECONDS = 1;

/** A fall takes under a second. With fewer poses than this in one, it is easily missed. */
export const FEWEST_POSES_PER_SECOND = 4;

/** A take is saved with this many, so the stream gets what a training would. */
const DECIMALS = 2;

/** What one picture showed. */
export interface Sight {
  seconds: number;
  width: number;
  height: number;
  people: TrackedPerson[];
}

export class PoseHistory {
  private readonly sights: Sight[] = [];

  add(sight: Sight): void {
    this.sights.push(sight);
  }

  /**
   * Undefined where no picture is near. The result keeps the time of the nearest picture. Moments are asked for in
   * order, and what lies before is forgotten.
   */
  at(seconds: number): Sight | undefined {
    while (this.sights[1]?.seconds <= seconds) this.sights.shift();
    const [before, after = before] = this.sights;
    if (!before) return undefined;
    const step = after.seconds - before.seconds;
    const share = step > 0 ? Math.max(0, (seconds - before.seconds) / step) : 0;
    const [nearest, other] = share <= 0.5 ? [before, after] : [after, before];
    if (Math.abs(seconds - nearest.seconds) > LONGEST_STEP_SECONDS / 2) return undefined;
    const weight = step > LONGEST_STEP_SECONDS ? 0 : Math.min(share, 1 - share);
    const people = nearest.people.map(({ track, points }) => {
      const towards = other.people.find((person) => person.track === track)?.points ?? points;
      const mix = (value: number, target: number) => Number((value + weight * (target - value)).toFixed(DECIMALS));
      return { track, points: points.map((point, joint) => point.map((value, at) => mix(value, towards[joint][at]))) };
    });
    return { ...nearest, people };
  }
}
