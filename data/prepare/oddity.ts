/**
 * How a window is unlike a model's training data. The bounds of the model's input are centred on the mean training pose,
 * so they tell which way up that stood.
 */
import { range, sum } from '../../common/arrays.js';
import type { Clip } from '../dataset.js';
import { channelCount } from './features.js';
import { bodyCount, type InputSpec, prepareClip } from './preprocess.js';

export type Oddity = 'sideways' | 'upside down' | 'frozen' | 'out of range';

/** In degrees from the mean training pose. */
const [SIDEWAYS, UPSIDE_DOWN] = [60, 130];
/** The share of an input's values that may be clamped. */
const MOST_CLAMPED = 0.25;

/** With `onlyFrozen`, the pose itself is not looked at. */
export function oddityOf(clip: Clip, spec: InputSpec, onlyFrozen = false): Oddity | undefined {
  if (isFrozen(clip)) return 'frozen';
  const { preprocessing, frames, joints } = spec;
  if (onlyFrozen || !preprocessing?.bounds) return undefined;
  const { bounds, features, coordinates } = preprocessing;
  const unclamped = prepareClip(clip, { ...spec, preprocessing: { ...preprocessing, bounds: undefined } });
  const bodies = bodyCount(spec);
  /** The first person's values of one place in (channels, joints), over the frames. */
  const series = (place: number) =>
    range(frames).map(
      (frame) => unclamped[((Math.floor(place / joints) * frames + frame) * joints + (place % joints)) * bodies],
    );

  const feature = features.findIndex((name) => name === 'position' || name === 'relative');
  if (feature >= 0 && coordinates >= 2) {
    const first = channelCount({ ...preprocessing, features: features.slice(0, feature) }) * joints;
    const places = range(2 * joints).map((at) => first + at);
    const trained = places.map((place) => (bounds.low[place] + bounds.high[place]) / 2);
    const turn = Math.abs(
      degreesBetween(
        trained,
        places.map((place) => sum(series(place)) / frames),
      ),
    );
    if (turn > SIDEWAYS) return turn > UPSIDE_DOWN ? 'upside down' : 'sideways';
  }
  const clamped = bounds.low.map(
    (low, place) => series(place).filter((value) => value < low || value > bounds.high[place]).length,
  );
  return sum(clamped) > MOST_CLAMPED * clamped.length * frames ? 'out of range' : undefined;
}

function isFrozen({ frames, joints, persons, values }: Clip): boolean {
  const size = joints * persons;
  return values.every((value, at) => Math.floor(at / size) % frames === 0 || value === values[at - size]);
}

/** The turn that best lays one flat pose on another. Each is all its joints' x, then all their y. */
function degreesBetween(from: number[], to: number[]): number {
  const joints = from.length / 2;
  const centred = (values: number[]) => values.map((value) => value - sum(values) / joints);
  const [fromX, fromY, toX, toY] = [from, to].flatMap((pose) =>
    [pose.slice(0, joints), pose.slice(joints)].map(centred),
  );
  const along = sum(range(joints).map((joint) => fromX[joint] * toX[joint] + fromY[joint] * toY[joint]));
  const across = sum(range(joints).map((joint) => fromX[joint] * toY[joint] - fromY[joint] * toX[joint]));
  return (180 * Math.atan2(across, along)) / Math.PI;
}
