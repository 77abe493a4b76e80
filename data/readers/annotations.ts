/**
 * The annotation pickles of PYSKL and MMAction2: `{split, annotations}`, or the list alone. Each annotation has a
 * `keypoint` array (persons, frames, joints, 2 or 3) and, from a 2D detector, a `keypoint_score` (persons, frames, joints).
 */
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { listNames } from '../labels/labels.js';
import { formatShape, NdArray } from '../python/array.js';
import { readPickle } from '../python/pickle.js';
import { type Roles, roleNamed } from '../splits/split.js';
import { type DataFile, withoutExtension } from '../storage/listing.js';
import type { CleanClip, Description } from '../storage/scan.js';
import { clipOfTracks } from './bodies.js';
import { checkClipSize, guessFields, type PoseTrack } from './clip.js';
import { asList, toLabel } from './label-file.js';
import { DEFAULT_MAX_PERSONS } from './options.js';
import type { Job, Reader } from './reader.js';

/** From lists named like "xsub_train", "val" or "test1", each clip's roles. */
function rolesById(split: unknown): Map<unknown, Roles> {
  const roles = new Map<unknown, Roles>();
  for (const [key, ids] of split instanceof Map ? split : []) {
    const words = String(key).split(/[_\- ]|(?<=\D)(?=\d+$)/);
    const role = words.map(roleNamed).find(Boolean);
    const name = words.filter((word) => !roleNamed(word)).join('-') || 'standard';
    if (role) for (const id of asList(ids) ?? []) roles.set(id, { ...roles.get(id), [name]: role });
  }
  return roles;
}

function clipOfAnnotation(annotation: Map<unknown, unknown>, source: string, maxPersons: number): CleanClip {
  const keypoints = annotation.get('keypoint');
  if (keypoints === undefined) {
    const keys = [...annotation.keys()].filter((key) => typeof key === 'string');
    throw new InputError(`${source}: has no "keypoint" field, so no skeletons; its fields are ${listNames(keys)}`);
  }
  if (!(keypoints instanceof NdArray) || keypoints.shape.length !== 4 || ![2, 3].includes(keypoints.shape[3])) {
    const got = keypoints instanceof NdArray ? formatShape(keypoints.shape) : 'no array';
    throw new InputError(`${source}: keypoint: expected an array of (persons, frames, joints, 2 or 3), got ${got}`);
  }
  const [persons, frames, joints, given] = keypoints.shape;
  const scores = annotation.get('keypoint_score') ?? undefined;
  if (scores !== undefined && !(scores instanceof NdArray && scores.length === persons * frames * joints)) {
    throw new InputError(`${source}: keypoint_score: expected an array of ${formatShape([persons, frames, joints])}`);
  }
  checkClipSize(source, Math.max(persons, frames), joints, given);
  const width = given + (scores ? 1 : 0);
  let values = keypoints.floats();
  if (scores) {
    const [positions, confidences] = [values, scores.floats()];
    values = new Float32Array(confidences.length * width);
    confidences.forEach((confidence, joint) => {
      for (let axis = 0; axis < given; axis++) values[joint * width + axis] = positions[joint * given + axis];
      values[joint * width + given] = confidence;
    });
  }
  const fields = scores
    ? ({ coordinates: given === 2 ? 2 : 3, confidence: true } as const)
    : guessFields(width, joints, (field) => range(values.length / 3).map((joint) => values[3 * joint + field]));
  const pose = (index: number) => values.subarray(index * joints * width, (index + 1) * joints * width);
  const tracks = range(values.length > 0 ? persons : 0).map(
    (person): PoseTrack => new Map(range(frames).map((frame) => [frame, pose(person * frames + frame)])),
  );
  return clipOfTracks(tracks, { source, frames, joints, fields }, maxPersons, 'given');
}

/** A pickle is looked at before it is read, and may be large, so the last one is kept. */
let last = new WeakMap<DataFile, unknown>();

export async function loadPickle(file: DataFile): Promise<unknown> {
  if (!last.has(file)) last = new WeakMap([[file, readPickle(await file.open()).value]]);
  return last.get(file);
}

function isAnnotation(value: unknown): boolean {
  return value instanceof Map && ['annotations', 'keypoint', 'frame_dir'].some((key) => value.has(key));
}

async function readAnnotations(files: DataFile[], { collector, options }: Job): Promise<Description> {
  for (const file of files) {
    const value = await loadPickle(file);
    const single = value instanceof Map && value.has('keypoint');
    const annotations = single ? [value] : asList(value instanceof Map ? value.get('annotations') : value);
    if (!annotations?.every((annotation) => annotation instanceof Map)) {
      throw new InputError(`${file.path}: expected PYSKL or MMAction2 annotations`);
    }
    const roles = rolesById(value instanceof Map ? value.get('split') : undefined);
    const path = withoutExtension(file.name);
    const named = annotations.map((annotation, index) => {
      const id = annotation.get('frame_dir') ?? annotation.get('filename');
      return { annotation, id: typeof id === 'string' || typeof id === 'number' ? id : `${path}/${index}` };
    });
    await collector.each(
      named,
      ({ id }) => String(id),
      ({ annotation, id }) => {
        const source = `${file.path}: annotation ${id}`;
        const clip = clipOfAnnotation(annotation, source, options.maxPersons ?? DEFAULT_MAX_PERSONS);
        const label = toLabel(annotation.get('label'), source) ?? null;
        collector.addVisible({ id: String(id), label, path, roles: roles.get(id) }, clip);
      },
    );
  }
  return { format: 'pyskl' };
}

export const annotations: Reader = {
  extensions: ['.pkl', '.pickle'],
  signature: /^\x80/,
  async fits(file) {
    const value = await loadPickle(file);
    return isAnnotation(Array.isArray(value) ? value[0] : value);
  },
  read: readAnnotations,
};
