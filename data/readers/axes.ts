/**
 * What each axis of an array means, as letters: N clips, C channels, T frames, V joints, M persons, and F for a frame
 * that is flattened into one row of numbers.
 */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { OtherReading } from '../dataset.js';
import { AmbiguousError, type Doubt } from '../doubt.js';
import { MAX_JOINTS } from '../graphs/graph.js';
import { USUAL_JOINTS } from '../graphs/skeletons.js';
import { formatShape, NdArray } from '../python/array.js';
import { itemSize, toFloats } from '../python/dtype.js';
import type { ReadOptions } from './options.js';

const USUAL = ['TF', 'NTF', 'TVC', 'CTV', 'NTVC', 'NCTV', 'CTVM', 'MTVC'];
/** MATLAB's users put the frames last. */
const UNUSUAL = ['FT', 'VCT', 'CVT', 'TCV', 'VTC', 'TMVC', 'NVCT', 'NTCV'];

const MIN_JOINTS = 5;
const PROBES = 400;
/** Neighbouring frames differ by less than this share of what neighbouring joints do. */
const SMOOTH = 0.5;

export interface ArrayLayout {
  axes: string;
  /** Undefined for an array that is one clip. */
  clips: number | undefined;
  /** Channels, frames, joints and persons, and the elements between neighbours along each. A flat frame is its joints. */
  shape: number[];
  strides: number[];
}

function layoutAs(axes: string, array: NdArray): ArrayLayout {
  const found = new Map(
    [...axes.replace('F', 'V')].map((letter, axis) => [letter, [array.shape[axis], array.strides[axis]]]),
  );
  const own = [...'CTVM'].map((letter) => found.get(letter) ?? [1, 0]);
  const [shape, strides] = [0, 1].map((part) => own.map((pair) => pair[part]));
  return { axes, clips: found.get('N')?.[0], shape, strides };
}

function isValid(axes: string): boolean {
  return (
    /^N?(TF|FT|[CTVM]{3,4})$/.test(axes) &&
    new Set(axes).size === axes.length &&
    (/F/.test(axes) || /(.*[CTV]){3}/.test(axes))
  );
}

function isPossible({ axes, shape: [channels, , joints, persons] }: ArrayLayout): boolean {
  if (axes.includes('F')) return joints >= 2 * MIN_JOINTS && joints <= 4 * MAX_JOINTS;
  // Without an N, a first axis of one could as well count clips as persons.
  const bodies = persons <= 2 && !(axes === 'MTVC' && persons === 1);
  return channels >= 2 && channels <= 4 && joints >= MIN_JOINTS && joints <= MAX_JOINTS && bodies;
}

function hasJoints({ axes, shape: [, , joints] }: ArrayLayout, counts: readonly number[]): boolean {
  if (!axes.includes('F')) return counts.includes(joints);
  return counts.some((count) => [2, 3, 4].includes(joints / count) || (count === 25 && joints === 150));
}

/** How much neighbouring frames differ, over how much neighbouring joints do. */
function roughness(array: NdArray, { shape, strides }: ArrayLayout): number {
  const bytes = array.numericBytes();
  const size = itemSize(array.dtype);
  const at = (index: number) => toFloats(bytes.read(index * size, size), array.dtype)[0];
  const [channels, frames, joints] = shape;
  if (frames < 2) return Number.POSITIVE_INFINITY;
  const steps = [0, 0];
  for (const probe of range(PROBES)) {
    const place = (probe % Math.min(channels, 2)) * strides[0] + ((probe * 31) % (frames - 1)) * strides[1];
    const start = place + ((probe * 37) % (joints - 1)) * strides[2];
    for (const axis of [0, 1]) steps[axis] += Math.abs(at(start + strides[axis + 1]) - at(start)) || 0;
  }
  return steps[0] / steps[1];
}

function asReading({ axes, clips, shape: [channels, frames, joints, persons] }: ArrayLayout): OtherReading {
  const frame = axes.includes('F') ? `${joints} numbers` : `${joints} joints with ${channels} values`;
  const meaning = `${clips === undefined ? '' : `${clips} clips of `}${frames} frames of ${frame}`;
  return { args: ['--axes', axes], meaning: persons > 1 ? `${meaning}, for ${persons} persons` : meaning };
}

/**
 * A detector's outputs that were stacked keep their axes of length 1, as MoveNet's (frames, 1, 1, 17, 3) does. Returns the
 * array without them, if it ends in joints and their values. Four axes may also be stills, unless they move smoothly.
 */
export function unstacked(array: NdArray): NdArray | undefined {
  const { name, dtype, shape, strides } = array;
  const [joints, channels] = shape.slice(-2);
  const kept = range(shape.length).filter((axis) => shape[axis] > 1 || axis === 0);
  if (kept.length === shape.length || kept.length < 3 || joints < MIN_JOINTS || channels < 2 || channels > 4)
    return undefined;
  // ST-GCN's (clips, channels, 1, joints, persons) are stills.
  if (shape.length === 5 && shape[1] > 1 && shape[1] <= 4) return undefined;
  const [sizes, steps] = [shape, strides].map((all) => kept.map((axis) => all[axis]));
  const view = new NdArray(name, dtype, sizes, steps, () => array.numericBytes());
  return shape.length > 4 || roughness(view, layoutAs('TVC', view)) < SMOOTH ? view : undefined;
}

export interface AxesChoice {
  layout: ArrayLayout;
  doubt?: Doubt;
}

/**
 * Five axes are ST-GCN's. Fewer are read in the one usual way that gives a usual skeleton, or else as the frames are
 * smoothest. `before` are the axes of the array that was read before this one, and `labels` counts its labels.
 */
export function chooseAxes(
  array: NdArray,
  options: ReadOptions,
  before: ArrayLayout | undefined,
  labels = 0,
): AxesChoice {
  const { name, shape } = array;
  const given = options.axes?.toUpperCase() ?? (shape.length === 5 ? 'NCTVM' : undefined);
  if (given !== undefined && !isValid(given)) {
    throw new InputError(
      `--axes: expected C, T, V and perhaps M in any order, or T and F, after an optional N; got ${given}`,
    );
  }
  if (given?.length === shape.length) {
    const layout = layoutAs(given, array);
    // Three or four persons are rare, and as many values of a joint are not.
    const others = ['NMTVC', 'NTMVC']
      .filter(() => !options.axes && shape[4] > 2)
      .map((axes) => layoutAs(axes, array))
      .filter(isPossible);
    const taken = shape[1] > 4 && others.length > 0 ? others[0] : layout;
    const rest = [layout, ...others].filter((one) => one !== taken).map(asReading);
    return {
      layout: taken,
      ...(rest.length > 0 && { doubt: { taken: `read as ${asReading(taken).meaning}`, others: rest } }),
    };
  }
  const possible = [...USUAL, ...UNUSUAL]
    .filter((axes) => axes.length === shape.length)
    .map((axes) => layoutAs(axes, array))
    .filter((layout) => isPossible(layout) && (labels < 2 || /^[NT]/.test(layout.axes)));
  const refusal = (problem: string, readings: ArrayLayout[]) =>
    new AmbiguousError(
      `${name}: an array of shape ${formatShape(shape)} ${problem}; name its axes with --axes, ` +
        'from N clips, C channels, T frames, V joints and M persons',
      readings.filter(({ axes }) => !axes.includes('F')).map(asReading),
    );
  if (given !== undefined) throw refusal(`is not ${given}`, []);
  const alike = possible.find(({ axes, shape: own }) => axes === before?.axes && own[2] === before.shape[2]);
  if (alike) return { layout: alike };
  const fitting = possible.filter((layout) =>
    hasJoints(layout, options.joints === undefined ? USUAL_JOINTS : [options.joints]),
  );
  const usual = fitting.filter(({ axes }) => USUAL.includes(axes));
  if (usual.length > 1) throw refusal(`could be ${usual.map(({ axes }) => axes).join(' or ')}`, usual);
  // A flat frame has no neighbouring joints to compare, and few frames of it look like channels.
  const jointed = possible.filter(({ axes }) => !axes.includes('F'));
  const rated = (jointed.length > 0 && usual.length === 0 ? jointed : possible)
    .map((layout) => ({ layout, roughness: roughness(array, layout) }))
    .sort((left, right) => left.roughness - right.roughness);
  const [smooth] = rated.filter((one) => one.roughness < SMOOTH);
  const refuted = smooth && rated.some((one) => one.layout === usual[0] && one.roughness > 1 && usual[0].shape[1] > 1);
  if (usual.length === 1 && !(refuted && (fitting.includes(smooth.layout) || usual[0].axes.includes('F'))))
    return { layout: usual[0] };
  const known = rated.filter(({ layout }) => fitting.includes(layout));
  const taken = (smooth ?? known[0] ?? rated.find(({ layout }) => layout.axes.endsWith('TF')))?.layout;
  if (!taken) throw refusal('is not (clips, channels, frames, joints, persons)', possible);
  const others = rated.filter(
    (one) => one.layout !== taken && !one.layout.axes.includes('F') && (!smooth || one.roughness < SMOOTH),
  );
  const doubt = { taken: `read as ${asReading(taken).meaning}`, others: others.map(({ layout }) => asReading(layout)) };
  return { layout: taken, ...(others.length > 0 && { doubt }) };
}
