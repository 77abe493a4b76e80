/** Reads one person's pose from a region, with BlazePose's landmark network. */
import { range } from '../common/arrays.js';
import { type Networks, SIDES, sigmoid } from './networks.js';
import { bodyRegion, crop, type InputFormat, inPicture, type Picture, type Position, type Region } from './picture.js';

const INPUT: InputFormat = { side: SIDES.landmarks, black: 0, outside: 'edge' };

const pairs = (parts: string) => parts.split(' ').flatMap((part) => [`left_${part}`, `right_${part}`]);

/** As MediaPipe spells them. */
export const JOINT_NAMES = [
  'nose',
  ...['left', 'right'].flatMap((side) => [`${side}_eye_inner`, `${side}_eye`, `${side}_eye_outer`]),
  ...pairs('ear'),
  'mouth_left',
  'mouth_right',
  ...pairs('shoulder elbow wrist pinky index thumb hip knee ankle heel foot_index'),
];

/** The network gives six points after the joints, of which the first two place the body. */
const JOINTS = JOINT_NAMES.length;
const POINTS = 39;

/** x, y, z, and the logits of visibility and of presence. */
const VALUES = 5;

/** The heatmap is [side, side, POINTS]. A point is moved within `reach` cells, if one of them is `least` sure. */
const HEATMAP = { side: 64, reach: 3, least: 0.5 };

export interface Joint extends Position {
  /** Depth from the hips, away from the camera, in the unit of x and y. */
  z: number;
  visibility: number;
}

export interface PoseReading {
  /** The probability that the region shows a person. */
  presence: number;
  joints: Joint[];
  /** Where to look for this person in the next picture. */
  body: Region;
}

export async function readPose(networks: Networks, picture: Picture, region: Region): Promise<PoseReading> {
  const [values, [presence], heatmap] = await networks('landmarks', crop(picture, region, INPUT));
  const points = range(JOINTS + 2).map((point): Joint => {
    const [x, y, z, visibility] = values.subarray(VALUES * point);
    const refined = refine(heatmap, point, { x: x / INPUT.side, y: y / INPUT.side });
    const depth = (z / INPUT.side) * region.size;
    return { ...inPicture(region, refined.x, refined.y), z: depth, visibility: sigmoid(visibility) };
  });
  return { presence, joints: points.slice(0, JOINTS), body: bodyRegion(points[JOINTS], points[JOINTS + 1]) };
}

/** The centre of mass of the heatmap around a regressed point, which is steadier than the point itself. */
function refine(heatmap: Float32Array, point: number, regressed: Position): Position {
  const { side, reach, least } = HEATMAP;
  const [column, row] = [Math.trunc(regressed.x * side), Math.trunc(regressed.y * side)];
  if (column < 0 || row < 0 || column >= side || row >= side) return regressed;
  let [mass, peak, sumX, sumY] = [0, 0, 0, 0];
  for (let y = Math.max(0, row - reach); y <= Math.min(side - 1, row + reach); y++) {
    for (let x = Math.max(0, column - reach); x <= Math.min(side - 1, column + reach); x++) {
      const weight = sigmoid(heatmap[(y * side + x) * POINTS + point]);
      mass += weight;
      peak = Math.max(peak, weight);
      sumX += weight * x;
      sumY += weight * y;
    }
  }
  return peak >= least ? { x: sumX / mass / side, y: sumY / mass / side } : regressed;
}
