/**
 * The unit in which a model takes poses from pictures. They are found in pixels, so a body keeps its shape in a picture
 * of any shape. MediaPipe's own files, and takes from earlier releases of the page, have x and z as shares of the width
 * and y as a share of the height. A model of MediaPipe's joints gets those, unless it says that it learnt from pixels.
 */
import { range } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import type { Clip, Dataset } from '../dataset.js';
import { JOINT_NAMES } from '../graphs/joint-names.js';
import type { InputSpec } from './preprocess.js';

const MEDIAPIPE_JOINTS = JOINT_NAMES['mediapipe-pose'].length;

/** No joint lies this many pictures' widths outside the picture, and no body fits into this many pixels. */
const LEAST_PIXELS = 16;
const SAMPLED_CLIPS = 64;

function isInPixels({ frames, joints, persons, values }: Clip): boolean {
  return values.subarray(0, 2 * frames * joints * persons).some((value) => Math.abs(value) > LEAST_PIXELS);
}

/** The mark `pixels` for a model that is trained on these clips. */
export function pixelsMark(dataset: Dataset, { onNotice }: Observer = {}): true | undefined {
  if (dataset.joints !== MEDIAPIPE_JOINTS) return undefined;
  const count = Math.min(SAMPLED_CLIPS, dataset.clips.length);
  const clips = range(count).map((at) => dataset.read(Math.floor((at * dataset.clips.length) / count)));
  const shown = clips.filter(({ values }) => values.some(Boolean));
  const inPixels = shown.filter(isInPixels).length;
  const mostly = 2 * inPixels > shown.length;
  if (inPixels > 0 && inPixels < shown.length) {
    onNotice?.(
      `${dataset.source}: some clips are in pixels and some in shares of the picture, which give a body another shape; ` +
        `the model will get poses from pictures in ${mostly ? 'pixels' : 'shares'}, as most clips are`,
    );
  }
  return mostly || undefined;
}

export function videoUnitsOf({ joints, preprocessing }: InputSpec): 'pixels' | 'shares' {
  return joints !== MEDIAPIPE_JOINTS || preprocessing?.pixels ? 'pixels' : 'shares';
}

/** `points` has x, y and z in pixels for each joint, and then any other values. */
export function inUnitsOf(
  input: InputSpec,
  points: number[][],
  picture: { width: number; height: number },
): number[][] {
  return videoUnitsOf(input) === 'pixels' ? points : inShares(points, picture);
}

export function inShares(points: number[][], { width, height }: { width: number; height: number }): number[][] {
  return points.map(([x, y, z, ...rest]) => [x / width, y / height, z / width, ...rest]);
}
