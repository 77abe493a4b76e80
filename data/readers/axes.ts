/**
 * What each axis of an array means, as letters: N clips, C channels, T frames, V joints, M persons, and F for a frame
 * that is flattened as (persons, joints, channels).
 */
import { InputError } from '../../common/errors.js';
import { SKELETONS } from '../graphs/skeletons.js';
import { formatShape, type NdArray } from '../python/array.js';
import type { ReadOptions } from './options.js';

const CANDIDATES = ['TF', 'NTF', 'TVC', 'CTV', 'NTVC', 'NCTV', 'CTVM', 'MTVC'];

/** NTU's two persons, as CTR-GCN flattens them. */
const TWO_NTU_BODIES = 150;

export interface ArrayLayout {
  /** Undefined for an array that is one clip. */
  clips: number | undefined;
  /** Channels, frames, joints and persons, and the elements between neighbours along each. */
  shape: number[];
  strides: number[];
  /** Whether the channels come last, as a pose estimator's do and a network's input does not. */
  channelsLast: boolean;
}

/** The joint counts to try where a row of numbers does not show where one joint ends. */
export function likelyJoints({ joints }: ReadOptions): number[] {
  return joints === undefined ? [...new Set(SKELETONS.map((skeleton) => skeleton.joints))] : [joints];
}

/** Persons, joints and channels. */
function unflatten(size: number, options: ReadOptions): number[] | undefined {
  if (size === TWO_NTU_BODIES && (options.joints ?? 25) === 25) return [2, 25, 3];
  const joints = likelyJoints(options).find((count) => [2, 3, 4].includes(size / count));
  return joints === undefined ? undefined : [1, joints, size / joints];
}

function layoutAs(axes: string, array: NdArray, options: ReadOptions): ArrayLayout | undefined {
  const found = new Map([...axes].map((letter, axis) => [letter, [array.shape[axis], array.strides[axis]]]));
  const flat = found.get('F');
  if (flat) {
    const sizes = unflatten(flat[0], options);
    if (!sizes) return undefined;
    const [persons, joints, channels] = sizes;
    found.set('M', [persons, joints * channels * flat[1]]).set('V', [joints, channels * flat[1]]);
    found.set('C', [channels, flat[1]]);
  }
  const own = [...'CTVM'].map((letter) => found.get(letter) ?? [1, 0]);
  const [shape, strides] = [0, 1].map((part) => own.map((pair) => pair[part]));
  return { clips: found.get('N')?.[0], shape, strides, channelsLast: /[CF]$/.test(axes) };
}

function isValid(axes: string): boolean {
  return (
    /^N?(TF|FT|[CTVM]{3,4})$/.test(axes) &&
    new Set(axes).size === axes.length &&
    (/F/.test(axes) || /(.*[CTV]){3}/.test(axes))
  );
}

/** Five axes are ST-GCN's. Fewer are accepted where only one reading gives a known skeleton. */
export function layoutOf(array: NdArray, options: ReadOptions): ArrayLayout {
  const { name, shape } = array;
  const given = options.axes?.toUpperCase() ?? (shape.length === 5 ? 'NCTVM' : undefined);
  if (given !== undefined && !isValid(given)) {
    throw new InputError(
      `--axes: expected C, T, V and perhaps M in any order, or T and F, after an optional N; got ${given}`,
    );
  }
  const readings = (given === undefined ? CANDIDATES : [given]).flatMap((axes) => {
    const layout = axes.length === shape.length ? layoutAs(axes, array, options) : undefined;
    if (!layout) return [];
    const [channels, , joints, persons] = layout.shape;
    const plausible = channels >= 2 && channels <= 4 && likelyJoints(options).includes(joints) && persons <= 2;
    // Without an N, a first axis of a few could as well count clips as persons.
    return given !== undefined || (plausible && !(axes === 'MTVC' && persons === 1)) ? [{ axes, layout }] : [];
  });
  if (readings.length === 1) return readings[0].layout;
  const problem =
    readings.length > 1
      ? `could be ${readings.map(({ axes }) => axes).join(' or ')}`
      : `is not ${options.axes ?? '(clips, channels, frames, joints, persons)'}`;
  throw new InputError(
    `${name}: an array of shape ${formatShape(shape)} ${problem}; name its axes with --axes, ` +
      'from N clips, C channels, T frames, V joints and M persons',
  );
}
