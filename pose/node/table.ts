/** A video's poses as a CSV table: a row for each person in each frame, and an empty one for a frame that shows nobody. */
import { JOINT_NAMES } from '../landmarks.js';
import type { PoseFrame } from './frames.js';

const VALUES = JOINT_NAMES.flatMap((joint) => ['x', 'y', 'z', 'visibility'].map((value) => `${joint}_${value}`));

export const TABLE_HEADER = `frame,seconds,track,${VALUES.join(',')}\n`;

export function tableRows({ number, seconds, people }: PoseFrame): string {
  const bodies = people.map(({ track, points }) => `${track},${points.join(',')}`);
  return (people.length > 0 ? bodies : [','.repeat(VALUES.length)])
    .map((body) => `${number},${seconds.toFixed(3)},${body}\n`)
    .join('');
}
