/**
 * One client's files for one model, in the store.
 *
 *   <key>.keys      evaluation keys; their time of change is that of their last use
 *   <key>.expiry    how long after that they are kept
 *   <id>.job        a job
 *   <id>.request    until the job has ended, and its end is safely on disk
 *   <id>.response   the end of a job that is done, with the evaluation's seconds in <id>.timing
 *   <id>.failure    the end of one that failed
 *
 * What exists is learnt from the folder's listing, never by asking for a name. A network file system remembers that a
 * name was missing, and would hide the file for half a minute after another machine has written it.
 */
import { readdirSync, renameSync, statSync, unlinkSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { sum } from '../common/arrays.js';
import { fileError } from '../common/errors.js';
import { flush } from '../common/files.js';
import { parseJson } from '../common/json.js';
import { type JobState, type Problem, problemSchema } from '../protocol/api.js';
import { readDocument, writeDocument } from '../protocol/files/disk.js';
import { type DocumentKind, decodeDocument, encodeDocument } from '../protocol/files/document.js';
import { idSchema, randomId } from '../protocol/files/ids.js';
import { ifPresent, isFull, onFile, readSmall, unlessMissing, writeSmall } from './small-files.js';

const JOB_PARTS = ['job', 'request', 'response', 'timing', 'failure'] as const;

type Part = (typeof JOB_PARTS)[number] | 'keys' | 'expiry';

/** The part of a file that is still being written. */
export const DRAFT = 'tmp';

const jobRecordSchema = z.object({
  key: idSchema,
  clips: z.int(),
  /** How long the job is kept after its end. Without it, a server of its model decides. */
  resultSeconds: z.number().optional(),
  /** Its client waits for the response, which is therefore announced before the disk has it. */
  awaited: z.boolean().optional(),
});

export type JobRecord = z.infer<typeof jobRecordSchema>;

const JOB: DocumentKind<JobRecord> = { name: 'job', noun: 'a job', schema: jobRecordSchema };
const FAILURE: DocumentKind<Problem> = { name: 'failure', noun: "a job's failure", schema: problemSchema };

export interface StoredFile {
  path: string;
  id: string;
  part: string;
  bytes: number;
  changedAt: number;
}

export type StoredState = Exclude<JobState, 'running'>;

export class ClientSpace {
  constructor(
    readonly folder: string,
    readonly model: string,
    readonly owner: string,
  ) {}

  path(id: string, part: Part): string {
    return join(this.folder, `${id}.${part}`);
  }

  /** Without drafts. */
  partsOf(id: string): string[] {
    return namesIn(this.folder)
      .filter((name) => name.startsWith(`${id}.`))
      .map((name) => name.slice(id.length + 1));
  }

  has(id: string, part: Part): boolean {
    return this.partsOf(id).includes(part);
  }

  /** Undefined for a job that does not exist. Whether a queued job is running, only the queue knows. */
  stateOf(id: string): StoredState | undefined {
    const parts = this.partsOf(id);
    if (!parts.includes('job')) return undefined;
    return parts.includes('response') ? 'done' : parts.includes('failure') ? 'failed' : 'queued';
  }

  async files(): Promise<StoredFile[]> {
    const found = namesIn(this.folder).map(async (name) => {
      const [, id, part] = /^\.?([0-9a-f]{32})\.(?:.*\.)?(\w+)$/.exec(name) ?? [];
      const path = join(this.folder, name);
      const stats = id === undefined ? undefined : await stat(path).catch(unlessMissing);
      return stats ? [{ path, id, part, bytes: stats.size, changedAt: stats.mtimeMs }] : [];
    });
    return (await Promise.all(found)).flat();
  }

  /** Of keys, requests and responses, apart from the file at `except`. */
  usedBytes(except: string): number {
    const paths = namesIn(this.folder)
      .filter((name) => /\.(keys|request|response)$/.test(name))
      .map((name) => join(this.folder, name));
    return sum(paths.map((path) => (path === except ? 0 : (ifPresent(path, () => statSync(path).size) ?? 0))));
  }

  /** The job then outlasts a kill, but a loss of power only after `secure`. */
  writeJob(id: string, record: JobRecord): void {
    writeSmall(this.path(id, 'job'), [encodeDocument(JOB, record)]);
  }

  /** So does a response that is written this way. */
  writeResponse(id: string, chunks: readonly Uint8Array[]): void {
    const [draft, path] = [join(this.folder, `.${id}.${randomId()}.${DRAFT}`), this.path(id, 'response')];
    writeSmall(draft, chunks);
    onFile(path, () => renameSync(draft, path));
  }

  /** Waits until the disk has these parts and their names. */
  async secure(id: string, parts: readonly Part[]): Promise<void> {
    const files = parts.map((part) => flush(this.path(id, part)).catch(unlessMissing));
    // Not every system can flush a folder.
    await Promise.all([...files, flush(this.folder).catch(() => undefined)]).catch((error) =>
      Promise.reject(fileError(this.folder, error)),
    );
  }

  /** Undefined for a job that does not exist. */
  readJob(id: string): JobRecord | undefined {
    const path = this.path(id, 'job');
    const bytes = readSmall(path);
    return bytes && decodeDocument(JOB, parseJson(bytes.toString(), path), path);
  }

  readFailure(id: string): Promise<Problem> {
    return readDocument(FAILURE, this.path(id, 'failure'));
  }

  writeSeconds(id: string, part: 'expiry' | 'timing', seconds: number): void {
    writeSmall(this.path(id, part), [`${seconds}\n`]);
  }

  /** Undefined where the file is absent or not whole. */
  readSeconds(id: string, part: 'expiry' | 'timing'): number | undefined {
    const text = this.has(id, part) ? readSmall(this.path(id, part))?.toString() : undefined;
    return text?.endsWith('\n') && Number(text) >= 0 ? Number(text) : undefined;
  }

  /** Does nothing to a job that has ended otherwise. On a full disk, the request makes room for the failure. */
  async writeFailure(id: string, failure: Problem): Promise<void> {
    if (this.stateOf(id) !== 'queued') return;
    const write = () => writeDocument(FAILURE, this.path(id, 'failure'), failure, { overwrite: true });
    await write().catch((error) => {
      if (!isFull(error)) throw error;
      this.remove(id, 'request');
      return write();
    });
  }

  /** Clears away what a job that has ended, or was cancelled, does not need. */
  finish(id: string): void {
    if (this.has(id, 'job')) this.remove(id, 'request');
    else this.removeJob(id);
  }

  /** A job's own file goes first, so that a job which is being removed is already gone. */
  removeJob(id: string): void {
    if (this.has(id, 'job')) this.remove(id, 'job');
    const parts = this.partsOf(id);
    for (const part of JOB_PARTS) if (parts.includes(part)) this.remove(id, part);
  }

  removeKeys(key: string): void {
    this.remove(key, 'keys');
    this.remove(key, 'expiry');
  }

  remove(id: string, part: Part): void {
    const path = this.path(id, part);
    ifPresent(path, () => unlinkSync(path));
  }
}

export function namesIn(folder: string): string[] {
  return ifPresent(folder, () => readdirSync(folder)) ?? [];
}
