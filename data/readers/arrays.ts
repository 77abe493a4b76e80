/** Arrays of clips: `.npy` with its label file, as ST-GCN and 2s-AGCN keep them, and `.npz`, as CTR-GCN does. */
import { posix } from 'node:path';
import { InputError } from '../../common/errors.js';
import { listNames } from '../labels/labels.js';
import { readNpy } from '../python/npy.js';
import { type Role, roleIn } from '../splits/split.js';
import { byLowerCase, type DataFile, stemOf, unzip, withoutExtension } from '../storage/listing.js';
import type { ClipTags, Description } from '../storage/scan.js';
import { ArrayReader } from './array-clips.js';
import { addBundle } from './bundle.js';
import { readLabelFile } from './label-file.js';
import type { Job, Reader } from './reader.js';

const STREAMS = /_(joint_motion|bone_motion|joint|bone|motion)$/i;

/** Among `names`, the file that by convention holds the labels of the array `name`. */
function labelFileFor(name: string, names: ReadonlyMap<string, string>): string | undefined {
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

async function readNpyFiles(files: DataFile[], job: Job): Promise<Description> {
  const { collector, options, all } = job;
  const pairs = pairUp(files, all);
  const folders = new Set(pairs.map(({ file }) => posix.dirname(file.name)));
  const reader = new ArrayReader(job, 'npy');
  const read = async ({ file, labels: labelFile }: (typeof pairs)[number]) => {
    const labels = labelFile && options.labels === undefined ? await readLabelFile(labelFile, job.decode) : undefined;
    const path = withoutExtension(file.name);
    const role = roleIn(stemOf(file.name));
    // ST-GCN keeps each split in a folder of its own, such as xsub/train_data.npy.
    const split = folders.size > 1 ? posix.basename(posix.dirname(file.name)) : 'standard';
    const tags = (index: number, single: boolean): ClipTags => {
      if (pairs.length === 1 && !single) return { id: String(index) };
      const id = single ? path : `${path}/${index}`;
      return role && !single ? { id, roles: { [split]: role } } : { id, path };
    };
    const array = readNpy(await file.open());
    // numpy keeps clips of different lengths as an array of objects.
    if (array.dtype[1] === 'O')
      addBundle(reader, { file, value: array, labels: labels?.clips.map(({ label }) => label) }, pairs.length > 1);
    else reader.add({ array, labels, tags });
  };
  // With a label file, an array is a large part of the data, and is not passed over.
  if (pairs.some(({ labels }) => labels)) for (const pair of pairs) await read(pair);
  else await collector.each(pairs, ({ file }) => withoutExtension(file.name), read);
  return reader.description;
}

const DATA_NAMES = /(?<![a-z])(x|data|skeletons?|keypoints?|landmarks?|clips|arr_0)(?![a-z])/i;
const ROLE_ORDER: (Role | undefined)[] = ['train', 'validation', 'test', undefined];

async function readNpzFiles(files: DataFile[], job: Job): Promise<Description> {
  const { options } = job;
  const reader = new ArrayReader(job, 'npz');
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
      const labels = labelFile && options.labels === undefined ? await readLabelFile(labelFile, job.decode) : undefined;
      const role = roleIn(stemOf(member.name));
      const path = withoutExtension(file.name);
      const prefix = [files.length > 1 && path, arrays.length > 1 && stemOf(member.name)].filter(Boolean);
      const tags = (index: number, single: boolean): ClipTags => ({
        id: [...prefix, ...(single && prefix.length > 0 ? [] : [index])].join('/'),
        ...(role ? { roles: { [files.length > 1 ? path : 'standard']: role } } : files.length > 1 && { path }),
      });
      reader.add({ array: readNpy(await member.open()), labels, tags });
    }
  }
  return reader.description;
}

export const npy: Reader = {
  extensions: ['.npy'],
  signature: /^\x93NUMPY/,
  companion: labelFileFor,
  read: readNpyFiles,
};
export const npz: Reader = { extensions: ['.npz'], signature: /^PK[^ -~]/, read: readNpzFiles };
