import { range } from '../../common/arrays.js';
import { JOINT_NAMES } from '../graphs/joint-names.js';
import { syntheticFall } from '../synthetic/fall.js';
import { RECORDING_FPS } from '../synthetic/recordings.js';

const fall = syntheticFall();
const KINECT = JOINT_NAMES['ntu-25'];

/** The synthetic fall at some time: [joint][x, y, z] in metres, as a depth sensor has it. */
export function sensed(seconds) {
  const frame = Math.min(fall.frames - 1, Math.round(seconds * RECORDING_FPS));
  return range(fall.joints).map((joint) =>
    range(3).map((axis) => fall.values[(axis * fall.frames + frame) * 25 + joint]),
  );
}

/** The same in pixels, on another skeleton. Joints that Kinect lacks lie at the head. */
export function pictured(seconds, skeleton = 'coco-17') {
  const points = sensed(seconds);
  return JOINT_NAMES[skeleton].map((name) => {
    const [x, y] = points[KINECT.indexOf(KINECT.includes(name) ? name : 'head')];
    return [320 + 100 * x, 200 - 100 * y];
  });
}

/** Frames for a stream. `pointsAt` takes the time. */
export function filmed(fps, pointsAt = pictured, { from = 0, to = 16 } = {}) {
  return range((to - from) * fps).map((at) => ({ seconds: from + at / fps, points: pointsAt(from + at / fps) }));
}

/** Such frames as a table with COCO's names. */
export function tableOfFrames(frames, { timed = true } = {}) {
  const names = JOINT_NAMES['coco-17'].flatMap((name) => [`${name}_x`, `${name}_y`]);
  const rows = frames.map(({ seconds, points }, at) => [
    at,
    ...(timed ? [seconds.toFixed(3)] : []),
    ...(points?.flat().map((value) => value.toFixed(2)) ?? names.map(() => '')),
  ]);
  return `${[['frame', ...(timed ? ['time'] : []), ...names], ...rows].join('\n')}\n`;
}
