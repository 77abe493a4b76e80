/** From an array of one clip or of many to clips, whichever kind of file held it. */
import { product, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { NdArray } from '../python/array.js';
import { gather, itemSize, toFloats } from '../python/dtype.js';
import type { CleanClip, ClipTags, Description } from '../storage/scan.js';
import { type ArrayLayout, chooseAxes } from './axes.js';
import { clipOfTracks } from './bodies.js';
import { checkClipSize, cleanPrepared } from './clip.js';
import type { LabelFile } from './label-file.js';
import type { Job } from './reader.js';

/** A larger array in C order is read where it lies. Any other is copied, clip by clip, into the cache. */
const IN_PLACE_FROM_BYTES = 16e6;

/** In Fortran order a clip is spread over the whole file, so this much is gathered in each pass. */
const BLOCK_BYTES = 256e6;
const MAX_CLIPS = 10e6;

/** Each clip's values as (channels, frames, joints, persons). */
function* clipValues(array: NdArray, { clips = 1, shape, strides }: ArrayLayout): Generator<Float32Array> {
  const bytes = array.numericBytes();
  const { dtype } = array;
  const [size, length] = [itemSize(dtype), product(shape)];
  if (clips === 1 || array.strides[0] === length) {
    for (const clip of range(clips))
      yield gather(toFloats(bytes.read(clip * length * size, length * size), dtype), shape, strides);
  } else if (bytes.size <= IN_PLACE_FROM_BYTES || array.strides[0] !== 1) {
    const all = toFloats(bytes.read(0, bytes.size), dtype);
    for (const clip of range(clips)) yield gather(all, shape, strides, clip * array.strides[0]).slice();
  } else {
    const perBlock = Math.max(1, Math.floor(BLOCK_BYTES / (4 * length)));
    const block = new Float32Array(Math.min(perBlock, clips) * length);
    for (let first = 0; first < clips; first += perBlock) {
      const count = Math.min(perBlock, clips - first);
      for (let element = 0; element < length; element++) {
        block.set(toFloats(bytes.read((element * clips + first) * size, count * size), dtype), element * count);
      }
      const inBlock = strides.map((stride) => (stride / clips) * count);
      for (const clip of range(count)) yield gather(block, shape, inBlock, clip).slice();
    }
  }
}

/** MediaPipe's (x, y, z, visibility), read as its tables are. */
function clipOfLandmarks(values: Float32Array, [, frames, joints, persons]: number[], source: string): CleanClip {
  const plane = frames * joints * persons;
  const pose = (frame: number, person: number) =>
    gather(values, [joints, 4], [persons, plane], frame * joints * persons + person);
  const tracks = range(persons).map((person) => new Map(range(frames).map((frame) => [frame, pose(frame, person)])));
  return clipOfTracks(
    tracks,
    { source, frames, joints, fields: { coordinates: 3, confidence: true } },
    persons,
    'given',
  );
}

export interface Part {
  array: NdArray;
  labels: LabelFile | undefined;
  /** For clips that the labels do not name. */
  tags: (index: number, single: boolean) => ClipTags;
}

/** Reads the arrays of one data set, each in the way of the one before it where that is possible. */
export class ArrayReader {
  readonly description: Description;
  private before: ArrayLayout | undefined;

  constructor(
    private readonly job: Job,
    format: string,
  ) {
    this.description = { format };
  }

  add({ array, labels, tags }: Part): void {
    if (array.shape[0] === 0) return;
    const { collector, options } = this.job;
    const { size, origin } = array.numericBytes();
    if (array.length === 0) throw new InputError(`${array.name}: an axis of its array has length 0`);
    const chosen = chooseAxes(array, options, this.before);
    if (chosen.doubt) collector.doubt('axes', array.name, chosen.doubt);
    this.before = chosen.layout;
    let { layout } = chosen;
    if (layout.axes.includes('F')) {
      const [width, step] = [layout.shape[2], layout.strides[2]];
      const count =
        width === 150
          ? 25
          : [options.joints ?? 0, 25, 20, 17, 18, 33, 21].find((one) => [2, 3, 4].includes(width / one));
      if (!count) throw new InputError(`${array.name}: cannot tell how its rows divide into joints`);
      const values = width === 150 ? 3 : width / count;
      layout = {
        ...layout,
        shape: [values, layout.shape[1], count, width / count / values],
        strides: [step, layout.strides[1], values * step, count * values * step],
      };
    }
    const { clips = 1, shape, strides } = layout;
    const [channels, frames, joints, persons] = shape;
    if (clips > MAX_CLIPS) throw new InputError(`${array.name}: holds ${clips} clips; the limit is ${MAX_CLIPS}`);
    checkClipSize(array.name, frames, joints, channels * persons);
    if (labels && labels.clips.length !== clips) {
      throw new InputError(
        `${labels.source}: has ${labels.clips.length} labels for the ${clips} clips of ${array.name}`,
      );
    }
    this.describe(labels);
    const inPlace = origin && size >= IN_PLACE_FROM_BYTES && (clips === 1 || array.strides[0] === product(shape));
    // The channels come last in a pose estimator's array, and not in a network's input.
    const landmarks = /[CF]$/.test(layout.axes) && channels === 4;
    let index = 0;
    for (const values of clipValues(array, layout)) {
      const clip = landmarks
        ? clipOfLandmarks(values, shape, array.name)
        : cleanPrepared({ channels, frames, joints, persons, values });
      const offset = (origin?.offset ?? 0) + index * values.length * itemSize(array.dtype);
      const unchanged = inPlace && !landmarks && clip.missingJoints === 0;
      const own = {
        ...tags(index, layout.clips === undefined),
        ...(labels && { label: null }),
        ...labels?.clips[index],
      };
      collector.add(own, clip, unchanged ? { path: origin.path, dtype: array.dtype, strides, offset } : undefined);
      index++;
      if (clips > 1) collector.progress(index, clips);
    }
  }

  private describe(labels: LabelFile | undefined): void {
    this.description.classNames ??= labels?.classNames;
    if (labels?.graph) this.description.graphs ??= [labels.graph];
    this.description.skeleton ??= labels?.skeleton;
    this.description.confidence ??= labels?.confidence;
  }
}
