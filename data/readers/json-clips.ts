/** JSON files that hold a clip each: NW-UCLA, Kinetics-skeleton, and a bare list of frames. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import { validate } from '../../common/schema.js';
import { numberNames } from '../labels/labels.js';
import { type DataFile, stemOf, withoutExtension } from '../storage/listing.js';
import type { CleanClip, Description } from '../storage/scan.js';
import { clipOfDetections, clipOfTracks } from './bodies.js';
import { NW_UCLA_CLASSES } from './class-names.js';
import { checkClipSize, guessFields, type PoseValues } from './clip.js';
import { type Decoder, decoderFor } from './decoder.js';
import { toLabel } from './label-file.js';
import { DEFAULT_MAX_PERSONS } from './options.js';
import type { Job, Reader } from './reader.js';
import { parseNumber } from './table/numbers.js';

/** The actions in the names of NW-UCLA's files, in the order of their labels. */
const NW_UCLA_ACTIONS = [1, 2, 3, 4, 5, 6, 8, 9, 11, 12];
const NW_UCLA_NAME = /a(\d\d)_s(\d\d)_e\d\d_v(\d\d)/i;

export async function loadJson(file: DataFile, decode: Decoder): Promise<unknown> {
  return parseJson(await decode(file), file.path);
}

const probed = new WeakMap<DataFile, Promise<unknown>>();
const MAX_KEPT_BYTES = 4e6;

/** A file's content, for formats to look at in turn. A small one is parsed once. */
export function probeJson(file: DataFile): Promise<unknown> {
  const json =
    probed.get(file) ??
    loadJson(
      file,
      decoderFor(undefined, () => undefined),
    );
  if (file.size <= MAX_KEPT_BYTES) probed.set(file, json);
  return json;
}

export function hasKey(json: unknown, key: string): boolean {
  return !Array.isArray(json) && Object.keys(json ?? {}).some((own) => own.trim().toLowerCase() === key);
}

/** An object whose keys may be in any letter case. */
export function looseObject<Shape extends z.ZodRawShape>(shape: Shape) {
  const lowerKeys = (value: unknown) =>
    typeof value === 'object' && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key.trim().toLowerCase(), item]))
      : value;
  return z.preprocess(lowerKeys, z.object(shape));
}

/** Numbers, of which any may be null, NaN or in quotes. One check for the whole list keeps large data sets quick. */
export const numberList = z.unknown().transform((list, context): number[] => {
  if (!Array.isArray(list)) {
    context.addIssue(
      `expected a list of numbers, got ${list === undefined ? 'nothing' : JSON.stringify(list).slice(0, 40)}`,
    );
    return z.NEVER;
  }
  return list.map((item, index) => {
    const value = typeof item === 'number' ? item : typeof item === 'string' ? parseNumber(item.trim()) : undefined;
    if (value === undefined && item !== null) {
      const message = `expected a number, got ${JSON.stringify(item).slice(0, 40)}`;
      context.addIssue({ code: 'custom', path: [index], message });
    }
    return value ?? Number.NaN;
  });
});

const labelSchema = z.union([z.string(), z.number()]).nullish();
const framesSchema = z.array(z.array(numberList.nullable()).nullable());
const listedSchema = looseObject({ skeletons: framesSchema, label: labelSchema, file_name: z.string().nullish() });

/** (frames, joints, 2 to 4 values). A frame or a joint may be null or empty. */
function clipOfList(frames: z.infer<typeof framesSchema>, source: string): CleanClip | undefined {
  const joints = frames.find((frame) => frame?.length)?.length;
  const width = frames.flat().find((joint) => joint?.length)?.length;
  if (joints === undefined || width === undefined) return undefined;
  if (width < 2 || width > 4) throw new InputError(`${source}: expected 2 to 4 values for each joint, got ${width}`);
  checkClipSize(source, frames.length, joints, width);
  const poses = frames.map((frame, index): [number, PoseValues] => {
    const fail = (cause: string) => new InputError(`${source}: frame ${index}: ${cause}`);
    if (frame?.length && frame.length !== joints) throw fail(`expected ${joints} joints, got ${frame.length}`);
    const pose = new Float32Array(joints * width);
    frame?.forEach((values, joint) => {
      if (values?.length && values.length !== width)
        throw fail(`joint ${joint}: expected ${width} values, got ${values.length}`);
      pose.set(values ?? [], joint * width);
    });
    return [index, pose];
  });
  const fields = guessFields(width, joints, (field) => frames.flat().map((joint) => joint?.[field] ?? 0));
  return clipOfTracks([new Map(poses)], { source, frames: frames.length, joints, fields }, 1, 'given');
}

/** NW-UCLA's form, `{file_name, skeletons, label}`. Clips of another skeleton, and bare lists, are format "json". */
async function readListed(files: DataFile[], { collector, decode }: Job): Promise<Description> {
  const kinds = new Set<string>();
  await collector.each(
    files,
    ({ name }) => withoutExtension(name),
    async (file) => {
      const json = await loadJson(file, decode);
      const given = validate(listedSchema, Array.isArray(json) ? { skeletons: json } : json, file.path);
      const clip = clipOfList(given.skeletons, file.path);
      const path = withoutExtension(file.name);
      const name = NW_UCLA_NAME.exec(stemOf(file.name)) ?? NW_UCLA_NAME.exec(given.file_name ?? '');
      const label = toLabel(given.label, file.path);
      if (clip?.joints !== 20 || !name) {
        if (clip) kinds.add('json');
        return collector.addVisible({ id: name ? stemOf(file.name) : path, path, label: label?.toString() }, clip);
      }
      const number = label ?? NW_UCLA_ACTIONS.indexOf(Number(name[1])) + 1;
      if (typeof number !== 'number' || number < 1 || number > NW_UCLA_CLASSES.length) {
        throw new InputError(
          `${file.path}: label: expected 1 to ${NW_UCLA_CLASSES.length}, got ${given.label ?? 'none'}`,
        );
      }
      kinds.add('nw-ucla');
      const [subject, camera] = [name[2], name[3]].map((digits) => String(Number(digits)));
      const role = camera === '3' ? 'test' : 'train';
      collector.addVisible(
        { id: stemOf(file.name), label: number - 1, roles: { 'cross-view': role }, subject, camera },
        clip,
      );
    },
  );
  return kinds.has('nw-ucla')
    ? { format: 'nw-ucla', graphs: ['kinect-20'], classNames: [...NW_UCLA_CLASSES] }
    : { format: 'json' };
}

const kineticsSchema = looseObject({
  data: z.array(
    looseObject({
      frame_index: z.coerce.number().int().min(0),
      skeleton: z.array(looseObject({ pose: numberList, score: numberList })),
    }),
  ),
  label: labelSchema,
  label_index: labelSchema,
});

function clipOfKinetics(data: z.infer<typeof kineticsSchema>['data'], source: string, maxPersons: number) {
  const joints = data.find(({ skeleton }) => skeleton.length > 0)?.skeleton[0].score.length;
  if (!joints) return undefined;
  const first = data.some(({ frame_index }) => frame_index === 0) ? 0 : 1;
  const length = data.reduce((last, { frame_index }) => Math.max(last, frame_index), 0) + 1 - first;
  checkClipSize(source, length, joints, 3);
  const frames = Array.from({ length }, (): PoseValues[] => []);
  for (const { frame_index: index, skeleton } of data) {
    for (const { pose, score } of skeleton) {
      if (score.length !== joints || pose.length !== 2 * joints) {
        throw new InputError(
          `${source}: frame ${index}: expected ${2 * joints} coordinates and ${joints} scores, ` +
            `got ${pose.length} and ${score.length}`,
        );
      }
      frames[index - first].push(
        Float32Array.from(score.flatMap((value, joint) => [pose[2 * joint], pose[2 * joint + 1], value])),
      );
    }
  }
  const recording = { source, frames: length, joints, fields: { coordinates: 2, confidence: true } } as const;
  return clipOfDetections(frames, recording, maxPersons);
}

async function readKinetics(files: DataFile[], { collector, options, decode }: Job): Promise<Description> {
  const names = new Map<number, string>();
  await collector.each(
    files,
    ({ name }) => stemOf(name),
    async (file) => {
      const given = validate(kineticsSchema, await loadJson(file, decode), file.path);
      const [name, index] = [given.label, given.label_index].map((label) => toLabel(label, file.path));
      if (typeof index === 'number' && name !== undefined) names.set(index, String(name));
      const clip = clipOfKinetics(given.data, file.path, options.maxPersons ?? DEFAULT_MAX_PERSONS);
      // The path gives a role, as in kinetics_train/. It gives no label: these files are named after videos.
      collector.addVisible(
        { id: stemOf(file.name), label: index ?? name ?? null, path: withoutExtension(file.name) },
        clip,
      );
    },
  );
  const count = [...names.keys()].reduce((highest, index) => Math.max(highest, index + 1), 0);
  return {
    format: 'kinetics',
    graphs: ['openpose-18'],
    classNames: numberNames(count).map((number, index) => names.get(index) ?? number),
  };
}

function isJoint(value: unknown): boolean {
  return (
    Array.isArray(value) &&
    value.length > 0 &&
    value.length < 10 &&
    !value.some((item) => item && typeof item === 'object')
  );
}

export const listed: Reader = {
  extensions: ['.json'],
  signature: /^\s*(\{\s*"|\[\s*[[{])/,
  expected: '"skeletons" (NW-UCLA), a list of frames',
  async fits(file) {
    const json = await probeJson(file);
    return Array.isArray(json)
      ? json.some((frame) => Array.isArray(frame) && frame.some(isJoint))
      : hasKey(json, 'skeletons');
  },
  read: readListed,
};

export const kinetics: Reader = {
  extensions: ['.json'],
  expected: '"data" (Kinetics-skeleton)',
  async fits(file) {
    const { data } = looseObject({ data: z.array(z.unknown()) }).safeParse(await probeJson(file));
    return data !== undefined && (data.data.length === 0 || data.data.some((frame) => hasKey(frame, 'skeleton')));
  },
  read: readKinetics,
};
