/** The result of reading a data set's files once: a record for each clip, and where its values can be had again. */
import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Clip } from '../dataset.js';
import { type Doubt, doubtNotice } from '../doubt.js';
import { graphSchema } from '../graphs/graph.js';
import { gather, itemSize, toFloats } from '../python/dtype.js';
import { type Bytes, FileBytes } from './bytes.js';

export const NO_BODY = 'no body in any frame';

const count = z.int().min(0);

/** A user's array that is read in place. `strides` are in elements, for channels, frames, joints and persons. */
const arraySchema = z.object({ path: z.string(), dtype: z.string(), strides: z.array(count) });

export const rolesSchema = z.record(z.string(), z.enum(['train', 'validation', 'test']));

const recordSchema = z.object({
  id: z.string(),
  /** A number is a position among the classes, and a string is a class's name. Null: the path gives none. */
  label: z.union([count, z.string()]).nullish(),
  /** The path, without extension, from which a label and a role can be taken. */
  path: z.string().optional(),
  roles: rolesSchema.optional(),
  subject: z.string().optional(),
  camera: z.string().optional(),
  recording: z.string().optional(),
  track: z.string().optional(),
  timeline: z
    .object({
      numbers: z.array(z.number()).optional(),
      seconds: z.array(z.number()).optional(),
      labels: z.array(z.string()).optional(),
    })
    .optional(),
  /** Index into `namings`. */
  naming: count.optional(),
  /** Channels, frames, joints and persons. */
  shape: z.tuple([count, count, count, count]),
  recordedFrames: count,
  missingJoints: count,
  emptyFrames: count,
  confidence: z.boolean(),
  digest: z.string(),
  /** Index into `arrays`. Without it, the values are in the store. */
  array: count.optional(),
  offset: count,
});

export const scanSchema = z.object({
  format: z.string(),
  /** Names that the format, or a file beside the clips, gives to numbered labels. */
  classNames: z.array(z.string()).optional(),
  /** The built-in graphs that the format's writers use. */
  graphs: z.array(z.string()).optional(),
  skeleton: graphSchema.optional(),
  confidence: z.boolean().optional(),
  /** The persons that the format has room for, even if no clip shows that many. */
  persons: count.optional(),
  records: z.array(recordSchema),
  skipped: z.array(z.object({ id: z.string(), reason: z.string() })),
  notices: z.array(z.string()),
  otherReadings: z.array(z.object({ args: z.array(z.string()), meaning: z.string() })),
  arrays: z.array(arraySchema),
  /** Each list of joint names that a file has, in the order of the stored values. */
  namings: z.array(z.array(z.string())),
});

export type Scan = z.infer<typeof scanSchema>;
export type ClipRecord = z.infer<typeof recordSchema>;
export type Description = Pick<Scan, 'format' | 'classNames' | 'graphs' | 'skeleton' | 'confidence' | 'persons'>;

/** A clip after the rule for missing joints. */
export interface CleanClip extends Omit<Clip, 'naming'> {
  confidence: boolean;
  missingJoints: number;
  emptyFrames: number;
  recordedFrames: number;
  /** Bodies that the file has and the clip has no room for. */
  droppedPersons?: number;
}

export type ClipTags = Pick<
  ClipRecord,
  'id' | 'label' | 'path' | 'roles' | 'subject' | 'camera' | 'recording' | 'track' | 'timeline' | 'naming'
>;

/** Holds float32 values, in a file or in memory. */
export interface ValueStore extends Pick<Bytes, 'read'> {
  append(content: Uint8Array): number;
}

export function memoryStore(): ValueStore {
  const pieces: Uint8Array[] = [];
  return { append: (content) => pieces.push(content.slice()) - 1, read: (index) => Buffer.from(pieces[index]) };
}

/** What a reader hands its clips to. */
export class Collector {
  readonly found: Omit<Scan, keyof Description> = {
    records: [],
    skipped: [],
    notices: [],
    otherReadings: [],
    arrays: [],
    namings: [],
  };
  /** The first file that could not be read. */
  firstFault: InputError | undefined;
  /** The clips that had more bodies than they keep. */
  readonly crowded: string[] = [];
  private ownProgress = false;
  private readonly said = new Set<string>();
  private readonly arrayIndex = new Map<string, number>();

  constructor(
    private readonly store: ValueStore,
    private readonly observer: Observer,
  ) {}

  /** `place` says where the same values lie in a user's file, which saves a copy. */
  add(tags: ClipTags, clip: CleanClip, place?: z.infer<typeof arraySchema> & { offset: number }): void {
    const { channels, frames, joints, persons, values, droppedPersons, ...counts } = clip;
    if (droppedPersons) this.crowded.push(tags.id);
    const content = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
    const digest = createHash('sha256').update(content).digest('base64').slice(0, 22);
    const location = place ? { array: this.register(place), offset: place.offset } : { offset: this.keep(content) };
    this.found.records.push({ ...tags, shape: [channels, frames, joints, persons], ...counts, digest, ...location });
  }

  /** Adds the clip unless it shows nobody. */
  addVisible(tags: ClipTags, clip: CleanClip | undefined): void {
    if (clip && clip.recordedFrames > 0) this.add(tags, clip);
    else this.skip(tags.id, NO_BODY);
  }

  skip(id: string, reason: string): void {
    this.found.skipped.push({ id, reason });
  }

  readonly notice = (message: string): void => {
    this.found.notices.push(message);
  };

  /** A notice for the first file of which something of this `kind` is to be said. */
  note(kind: string, message: string): void {
    if (!this.said.has(kind)) this.notice(message);
    this.said.add(kind);
  }

  /** Says which reading was taken, and offers the others. */
  doubt(kind: string, source: string, { taken, others }: Doubt): void {
    if (!this.said.has(kind)) this.found.otherReadings.push(...others);
    this.note(kind, doubtNotice(source, taken, others));
  }

  /** The `naming` of clips whose joints have these names. */
  naming(names: string[] | undefined): number | undefined {
    if (!names) return undefined;
    const { namings } = this.found;
    const known = namings.findIndex((other) => String(other) === String(names));
    return known < 0 ? namings.push(names) - 1 : known;
  }

  progress(done: number, total: number): void {
    if (!this.ownProgress) this.observer.onProgress?.({ task: 'reading clips', done, total });
  }

  /** For a reader that tells of its progress itself, in place of the count of files. */
  takeOverProgress(): Observer['onProgress'] {
    this.ownProgress = true;
    return this.observer.onProgress;
  }

  /** Reads each item. One that is faulty is skipped, with its fault as the reason. */
  async each<Item>(items: readonly Item[], idOf: (item: Item) => string, read: (item: Item) => unknown): Promise<void> {
    for (const [index, item] of items.entries()) {
      const before = this.found.records.length;
      try {
        await read(item);
      } catch (error) {
        if (!(error instanceof InputError) || error instanceof StoreError) throw error;
        this.found.records.length = before;
        this.firstFault ??= error;
        this.skip(idOf(item), error.message);
      }
      this.progress(index + 1, items.length);
    }
  }

  private keep(content: Uint8Array): number {
    try {
      return this.store.append(content);
    } catch (error) {
      throw error instanceof InputError
        ? new StoreError(`${error.message}; set CRYPTOGCN_CACHE to another folder`)
        : error;
    }
  }

  private register({ path, dtype, strides }: z.infer<typeof arraySchema>): number {
    const key = `${path} ${dtype} ${strides}`;
    const index = this.arrayIndex.get(key) ?? this.found.arrays.push({ path: resolve(path), dtype, strides }) - 1;
    this.arrayIndex.set(key, index);
    return index;
  }
}

/** A fault of the cache's disk, for which no clip is to blame. */
class StoreError extends InputError {}

/** Returns the function that reads a record's clip. */
export function clipReader({ arrays }: Scan, store: Pick<Bytes, 'read'>): (record: ClipRecord) => Clip {
  const files = arrays.map(({ path }) => new FileBytes(path));
  return ({ shape, array, offset }) => {
    const [channels, frames, joints, persons] = shape;
    const length = channels * frames * joints * persons;
    if (array === undefined) {
      return { channels, frames, joints, persons, values: toFloats(store.read(offset, 4 * length), '<f4') };
    }
    const { dtype, strides } = arrays[array];
    const stored = toFloats(files[array].read(offset, length * itemSize(dtype)), dtype);
    return { channels, frames, joints, persons, values: gather(stored, shape, strides) };
  };
}
