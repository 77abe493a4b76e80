/** One way of looking at a pose: a stretch of its time, from some angle, perhaps in a mirror. */
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import { evenTimes, type Pose, resample, swapJoints, transform } from './pose.js';

export const MAX_VIEWS = 64;

const degrees = z.number().min(-180).max(180).optional();
const share = z.number().min(0).max(1);

/** The empty view is the clip as it is. */
export const viewSchema = z.strictObject({
  /** Turns about y, x and z. A flat pose is turned in space and flattened again. */
  yaw: degrees,
  pitch: degrees,
  roll: degrees,
  /** The stretch that is kept, where the clip runs from 0 to 1. */
  crop: z
    .tuple([share, share])
    .refine(([start, end]) => start < end, 'expected a start before the end')
    .optional(),
  /** Whether x is negated, and left and right joints change places. */
  mirror: z.boolean().optional(),
});

export type View = z.infer<typeof viewSchema>;

export interface ViewOptions {
  /** Each joint's twin on the other side. Without it every joint is its own. */
  twins?: readonly number[];
  /** When each frame is taken, from 0 to 1 within the crop. By default evenly. */
  times?: readonly number[];
  scale?: number;
}

/** A new pose of `frames` frames. */
export function viewOf(pose: Pose, frames: number, view: View, options: ViewOptions = {}): Pose {
  const { twins, times = evenTimes(frames), scale = 1 } = options;
  const [start, end] = view.crop ?? [0, 1];
  const sampled = resample(
    pose,
    times.map((time) => start + (end - start) * time),
  );
  const spatial = pose.coordinates === 2 || pose.coordinates === 3;
  const turned = spatial && (view.yaw || view.pitch || view.roll || view.mirror);
  if (turned || scale !== 1) transform(sampled, { matrix: turned ? viewpoint(view) : undefined, scale });
  return view.mirror && twins ? swapJoints(sampled, twins) : sampled;
}

/** The mirror, then the turns, by rows. */
function viewpoint({ yaw = 0, pitch = 0, roll = 0, mirror }: View): number[][] {
  const matrix = range(3).map((row) => range(3).map((column) => Number(row === column)));
  if (mirror) matrix[0][0] = -1;
  for (const [turn, one, other] of [
    [yaw, 2, 0],
    [pitch, 1, 2],
    [roll, 0, 1],
  ]) {
    const angle = (turn * Math.PI) / 180;
    const [first, second] = [matrix[one], matrix[other]];
    matrix[one] = first.map((value, column) => Math.cos(angle) * value - Math.sin(angle) * second[column]);
    matrix[other] = first.map((value, column) => Math.sin(angle) * value + Math.cos(angle) * second[column]);
  }
  return matrix;
}
