/** Arrays of clips: `.npy` with its label file, as ST-GCN and 2s-AGCN keep them, and `.npz`, as CTR-GCN does. */
import { posix } from 'node:path';
import { product, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { listNames } from '../labels/labels.js';
import type { NdArray } from '../python/array.js';
import { gather, itemSize, toFloats } from '../python/dtype.js';
import { readNpy } from '../python/npy.js';
import { type Role, roleIn } from '../splits/split.js';
import { type DataFile, stemOf, unzip, withoutExtension } from '../storage/listing.js';
import type { CleanClip, ClipTags, Collector, Description } from '../storage/scan.js';
import { type ArrayLayout, layoutOf } from './axes.js';
import { clipOfTracks } from './bodies.js';
import { checkClipSize, cleanPrepared } from './clip.js';
import { type LabelFile, readLabelFile } from './label-file.js';
import type { ReadOptions } from './options.js';

/** A larger array in C order is read where it lies. Any other is copied, clip by clip, into the cache. */
const IN_PLACE_FROM_BYTES = 16e6;

/** In Fortran order a clip is spread over the whole file, so this much is gathered in each pass. */
const BLOCK_BYTES = 256e6;
const MAX_CLIPS = 10e6;

const STREAMS = /_(joint_motion|bone_motion|joint|bone|motion)$/i;

/** Among `names`, the file that by convention holds the labels of the array `name`. */
export function labelFileFor(name: string, names: ReadonlyMap<string, string>): string | undefined {
  const stem = stemOf(name).toLowerCase();
  const base = stem.replace(STREAMS, '');
  const swap = (pattern: RegExp, words: string[]) =>
    pattern.test(base) ? words.map((word) => base.replace(pattern, word)) : [];
  const stems = [
    `${stem}.labels`,
    ...swap(/data/, ['label', 'labels']),
    ...swap(/(?<![a-z])x(?![a-z])/, ['y']),
    `${base}_label`,
    `${base}_labels`,
  ];
  return stems
    .flatMap((own) => ['.pkl', '.npy', '.json'].map((extension) => posix.join(posix.dirname(name), own + extension)))
    .map((candidate) => names.get(candidate.toLowerCase()))
    .find(Boolean);
}

export function byLowerCase(names: readonly string[]): Map<string, string> {
  return new Map(names.map((name) => [name.toLowerCase(), name]));
}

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

interface Part {
  array: NdArray;
  labels: LabelFile | undefined;
  /** For clips that the labels do not name. */
  tags: (index: number, single: boolean) => ClipTags;
}

function addArray({ array, labels, tags }: Part, collector: Collector, options: ReadOptions): void {
  if (array.shape[0] === 0) return;
  const { size, origin } = array.numericBytes();
  const layout = layoutOf(array, options);
  const { clips = 1, shape, strides } = layout;
  const [channels, frames, joints, persons] = shape;
  if (array.length === 0) throw new InputError(`${array.name}: an axis of its array has length 0`);
  if (clips > MAX_CLIPS) throw new InputError(`${array.name}: holds ${clips} clips; the limit is ${MAX_CLIPS}`);
  checkClipSize(array.name, frames, joints, channels * persons);
  if (labels && labels.clips.length !== clips) {
    throw new InputError(`${labels.source}: has ${labels.clips.length} labels for the ${clips} clips of ${array.name}`);
  }
  const inPlace = origin && size >= IN_PLACE_FROM_BYTES && (clips === 1 || array.strides[0] === product(shape));
  const landmarks = layout.channelsLast && channels === 4;
  let index = 0;
  for (const values of clipValues(array, layout)) {
    const clip = landmarks
      ? clipOfLandmarks(values, shape, array.name)
      : cleanPrepared({ channels, frames, joints, persons, values });
    const offset = (origin?.offset ?? 0) + index * values.length * itemSize(array.dtype);
    const unchanged = inPlace && !landmarks && clip.missingJoints === 0;
    const own = { ...tags(index, layout.clips === undefined), ...(labels && { label: null }), ...labels?.clips[index] };
    collector.add(own, clip, unchanged ? { path: origin.path, dtype: array.dtype, strides, offset } : undefined);
    collector.progress(++index, clips);
  }
}

/** Pairs each array with its labels. Of 2s-AGCN's streams, such as train_data_bone.npy, only the joints are read. */
function pairUp(files: DataFile[], all: readonly DataFile[]): { file: DataFile; labels: DataFile | undefined }[] {
  const names = byLowerCase(all.map(({ name }) => name));
  const byName = new Map(all.map((file) => [file.name, file]));
  const pairs = files.map((file) => ({ file, labels: byName.get(labelFileFor(file.name, names) ?? '') }));
  const labelFiles = new Set(pairs.map(({ labels }) => labels));
  const isDerived = ({ name }: DataFile) => {
    const base = withoutExtension(name).replace(STREAMS, '').toLowerCase();
    const joints = names.get(`${base}_joint.npy`) ?? names.get(`${base}.npy`);
    return joints !== undefined && joints !== name;
  };
  return pairs.filter(({ file }) => !labelFiles.has(file) && !isDerived(file));
}

/** `all` includes the files that may hold labels. */
export async function readNpyFiles(
  files: DataFile[],
  collector: Collector,
  options: ReadOptions,
  all: readonly DataFile[],
): Promise<Description> {
  const pairs = pairUp(files, all);
  const folders = new Set(pairs.map(({ file }) => posix.dirname(file.name)));
  const description: Description = { format: 'npy' };
  const read = async ({ file, labels: labelFile }: (typeof pairs)[number]) => {
    const labels = labelFile && options.labels === undefined ? await readLabelFile(labelFile) : undefined;
    description.classNames ??= labels?.classNames;
    description.graph ??= labels?.graph;
    description.confidence ??= labels?.confidence;
    const path = withoutExtension(file.name);
    const role = roleIn(stemOf(file.name));
    // ST-GCN keeps each split in a folder of its own, such as xsub/train_data.npy.
    const split = folders.size > 1 ? posix.basename(posix.dirname(file.name)) : 'standard';
    const tags = (index: number, single: boolean): ClipTags => {
      if (pairs.length === 1) return { id: single ? path : String(index) };
      const id = single ? path : `${path}/${index}`;
      return role && !single ? { id, roles: { [split]: role } } : { id, path };
    };
    addArray({ array: readNpy(await file.open()), labels, tags }, collector, options);
  };
  // With a label file, an array is a large part of the data, and is not passed over.
  if (pairs.some(({ labels }) => labels)) for (const pair of pairs) await read(pair);
  else await collector.each(pairs, ({ file }) => withoutExtension(file.name), read);
  return description;
}

const DATA_NAMES = /(?<![a-z])(x|data|skeletons?|keypoints?|landmarks?|clips|arr_0)(?![a-z])/i;
const ROLE_ORDER: (Role | undefined)[] = ['train', 'validation', 'test', undefined];

export async function readNpzFiles(
  files: DataFile[],
  collector: Collector,
  options: ReadOptions,
): Promise<Description> {
  const description: Description = { format: 'npz' };
  for (const file of files) {
    const members = await unzip(file, '');
    const labelsOf = ({ name }: DataFile) => {
      const wanted = ['y', 'label', 'labels', 'arr_1'].map((word) => name.replace(DATA_NAMES, word).toLowerCase());
      return members.find((other) => other.name !== name && wanted.includes(other.name.toLowerCase()));
    };
    const arrays = members.length === 1 ? members : members.filter(({ name }) => DATA_NAMES.test(stemOf(name)));
    if (arrays.length === 0) {
      const names = listNames(members.map(({ name }) => stemOf(name))) || 'nothing';
      throw new InputError(
        `${file.path}: expected arrays named x_train, y_train, x_test and y_test, or x and y; got ${names}`,
      );
    }
    const rank = ({ name }: DataFile) => ROLE_ORDER.indexOf(roleIn(stemOf(name)));
    for (const member of arrays.sort((left, right) => rank(left) - rank(right))) {
      const labelFile = labelsOf(member);
      const labels = labelFile && options.labels === undefined ? await readLabelFile(labelFile) : undefined;
      if (labels?.clips.length) description.classNames ??= labels.classNames;
      const role = roleIn(stemOf(member.name));
      const path = withoutExtension(file.name);
      const prefix = [files.length > 1 && path, arrays.length > 1 && stemOf(member.name)].filter(Boolean);
      const tags = (index: number, single: boolean): ClipTags => ({
        id: [...prefix, ...(single && prefix.length > 0 ? [] : [index])].join('/'),
        ...(role ? { roles: { [files.length > 1 ? path : 'standard']: role } } : files.length > 1 && { path }),
      });
      addArray({ array: readNpy(await member.open()), labels, tags }, collector, options);
    }
  }
  return description;
}
