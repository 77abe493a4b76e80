/** From an array of one clip or of many to clips, whichever kind of file held it. */
import { product, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { memoize } from '../../common/memoize.js';
import { formatShape, NdArray } from '../python/array.js';
import { gather, itemSize, toFloats } from '../python/dtype.js';
import type { CleanClip, ClipTags, Description } from '../storage/scan.js';
import { type ArrayLayout, chooseAxes, unstacked } from './axes.js';
import { clipOfTracks } from './bodies.js';
import { checkClipSize, cleanPrepared, type Fields, widthOf } from './clip.js';
import { chooseRowLayout, type RowCandidate } from './flat/choose.js';
import type { RowLayout } from './flat/row-layout.js';
import { Sample } from './flat/sample.js';
import type { LabelFile } from './label-file.js';
import { isTransposed } from './options.js';
import type { Job } from './reader.js';

/** A larger array in C order is read where it lies. Any other is copied, clip by clip, into the cache. */
const IN_PLACE_FROM_BYTES = 16e6;

/** In Fortran order a clip is spread over the whole file, so this much is gathered in each pass. */
const BLOCK_BYTES = 256e6;
const MAX_CLIPS = 10e6;
const SAMPLE_FRAMES = 200;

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

/** A pose estimator's values, such as MediaPipe's (x, y, z, visibility), read as its tables are. */
function clipOfLandmarks(
  values: Float32Array,
  shape: number[],
  source: string,
  fields: Fields = { coordinates: 3, confidence: true },
): CleanClip {
  const [channels, frames, joints, persons] = shape;
  const plane = frames * joints * persons;
  const pose = (frame: number, person: number) =>
    gather(values, [joints, channels], [persons, plane], frame * joints * persons + person);
  const tracks = range(persons).map((person) => new Map(range(frames).map((frame) => [frame, pose(frame, person)])));
  return clipOfTracks(tracks, { source, frames, joints, fields }, persons, 'given');
}

/** Whether a flat frame is (persons, joints, channels) and nothing else. */
function isPlain({ values, width }: RowLayout): boolean {
  return values.length === width && values.every((place, index) => place === index);
}

/** The layout with its flat frame divided. The strides hold for a plain frame. */
function jointed(layout: ArrayLayout, { fields, joints, bodies }: RowLayout): ArrayLayout {
  const channels = widthOf(fields);
  const [, frameStride, step] = layout.strides;
  const strides = [step, frameStride, channels * step, joints * channels * step];
  return { ...layout, shape: [channels, layout.shape[1], joints, bodies], strides };
}

/** From flat frames to (channels, frames, joints, persons). */
function picked(
  flat: Float32Array,
  { values: places, fields, joints, bodies, width }: RowLayout,
  frames: number,
): Float32Array {
  const channels = widthOf(fields);
  const kept = new Float32Array(frames * places.length).map(
    (_, at) => flat[Math.floor(at / places.length) * width + places[at % places.length]],
  );
  return gather(kept, [channels, frames, joints, bodies], [1, places.length, channels, joints * channels]);
}

/** With its first two channels exchanged. */
function swapped(values: Float32Array, channels: number): Float32Array {
  const plane = values.length / channels;
  const copy = values.slice().copyWithin(0, plane, 2 * plane);
  copy.set(values.subarray(0, plane), plane);
  return copy;
}

/** Arrays list their persons from the most important. */
function withFirstPersons({ channels, frames, joints, persons, values }: CleanClip, kept: number): CleanClip {
  const first = gather(values, [channels * frames * joints, kept], [persons, 1]).slice();
  const droppedPersons = Number(values.some((value, at) => value !== 0 && at % persons >= kept));
  return { ...cleanPrepared({ channels, frames, joints, persons: kept, values: first }), droppedPersons };
}

/** The same values, with each frame as a clip. */
function asStills(array: NdArray): NdArray {
  const { name, dtype, shape, strides } = array;
  return new NdArray(name, dtype, shape.toSpliced(1, 0, 1), strides.toSpliced(1, 0, 0), () => array.numericBytes());
}

export interface ArrayPart {
  array: NdArray;
  labels: LabelFile | undefined;
  /** For clips that the labels do not name. */
  tags: (index: number, single: boolean) => ClipTags;
  /** Where the format tells them. */
  axes?: string;
}

/** Reads the arrays of one data set, each in the way of the one before it where that is possible. */
export class ArrayReader {
  readonly description: Description;
  private before: ArrayLayout | undefined;
  private row: RowCandidate | undefined;

  constructor(
    private readonly job: Job,
    format: string,
  ) {
    this.description = { format };
  }

  add({ array, labels, tags, axes }: ArrayPart): void {
    if (array.shape[0] === 0) return;
    const { collector, options } = this.job;
    const { size, origin } = array.numericBytes();
    if (array.length === 0) throw new InputError(`${array.name}: an axis of its array has length 0`);
    const squeezed = (axes ?? options.axes)?.length === array.shape.length ? undefined : unstacked(array);
    if (squeezed && (array.shape.length > 4 || !labels)) {
      const others = [{ args: ['--columns', 'y,x,confidence'], meaning: "y comes before x, as in MoveNet's output" }];
      const taken = `read as ${formatShape(squeezed.shape)}, without its axes of length 1, and with x before y`;
      if (!isTransposed(options)) collector.doubt('stacked', array.name, { taken, others });
      this.add({ array: squeezed, labels, tags });
      return;
    }
    const chosen = chooseAxes(array, { ...options, axes: axes ?? options.axes }, this.before, labels?.clips.length);
    const rowLabels = labels?.clips.length === array.shape[0] && array.shape[0] > 1;
    if (chosen.layout.axes.startsWith('T') && (rowLabels || options.rows === 'stills')) {
      if (rowLabels)
        collector.note('stills', `${array.name}: has a label for each row, so each row is a clip of one frame`);
      this.add({ array: asStills(array), labels, tags, axes: `N${chosen.layout.axes}` });
      return;
    }
    if (chosen.doubt) collector.doubt('axes', array.name, chosen.doubt);
    this.before = chosen.layout;
    const row = chosen.layout.axes.includes('F') ? this.rowLayout(array, chosen.layout) : undefined;
    const layout = row ? jointed(chosen.layout, row) : chosen.layout;
    const scattered = row && !isPlain(row) ? row : undefined;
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
    const inPlace =
      origin && !scattered && size >= IN_PLACE_FROM_BYTES && (clips === 1 || array.strides[0] === product(shape));
    // The channels come last in a pose estimator's array, and not in a network's input.
    const landmarks = /[CF]$/.test(layout.axes) && channels === 4;
    const transposed = !row && isTransposed(options);
    const room = options.maxPersons ?? persons;
    let index = 0;
    for (const stored of clipValues(array, scattered ? chosen.layout : layout)) {
      const values = scattered ? picked(stored, scattered, frames) : transposed ? swapped(stored, channels) : stored;
      const all =
        landmarks || scattered
          ? clipOfLandmarks(values, shape, array.name, scattered?.fields)
          : cleanPrepared({ channels, frames, joints, persons, values });
      const clip = persons > room ? withFirstPersons(all, room) : all;
      const offset = (origin?.offset ?? 0) + index * values.length * itemSize(array.dtype);
      const unchanged = inPlace && !transposed && clip === all && !landmarks && clip.missingJoints === 0;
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

  /** Weighs the ways to divide a flat frame into joints, on the first frames. */
  private rowLayout(array: NdArray, { clips = 1, shape: [, frames, width], strides }: ArrayLayout): RowLayout {
    const { collector, options } = this.job;
    const bytes = array.numericBytes();
    const size = itemSize(array.dtype);
    const rows = range(Math.min(frames * clips, SAMPLE_FRAMES));
    const start = (row: number) => Math.floor(row / frames) * array.strides[0] + (row % frames) * strides[1];
    const rowOf = memoize((row: number) => {
      if (strides[2] === 1) return toFloats(bytes.read(start(row) * size, width * size), array.dtype);
      return range(width).map(
        (column) => toFloats(bytes.read((start(row) + column * strides[2]) * size, size), array.dtype)[0],
      );
    });
    const samples = [new Sample(width, rows.length, (column) => rows.map((row) => rowOf(row)[column]))];
    const { layout, doubt, candidate } = chooseRowLayout(
      { source: array.name, samples, options, lenient: true },
      this.row,
    );
    if (doubt) collector.doubt('layout', array.name, doubt);
    this.row = candidate;
    return layout;
  }

  private describe(labels: LabelFile | undefined): void {
    this.description.classNames ??= labels?.classNames;
    if (labels?.graph) this.description.graphs ??= [labels.graph];
    this.description.skeleton ??= labels?.skeleton;
    this.description.confidence ??= labels?.confidence;
  }
}
