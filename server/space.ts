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
import { readdirSync } from 'node:fs';
import { readFile, stat, unlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { fileError, underlyingCode } from '../common/errors.js';
import { flush } from '../common/files.js';
import { type JobState, type Problem, problemSchema } from '../protocol/api.js';
import { readDocument, writeDocument } from '../protocol/files/disk.js';
import type { DocumentKind } from '../protocol/files/document.js';
import { idSchema } from '../protocol/files/ids.js';

type Part = 'keys' | 'expiry' | 'job' | 'request' | 'response' | 'timing' | 'failure';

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

  /** The job then outlasts a kill, but a loss of power only after `secure`. */
  writeJob(id: string, record: JobRecord): Promise<void> {
    return writeDocument(JOB, this.path(id, 'job'), record, { overwrite: true, durable: false });
  }

  /** Waits until the disk has these parts and their names. */
  async secure(id: string, parts: readonly Part[]): Promise<void> {
    const files = parts.map((part) => flush(this.path(id, part)).catch(unlessMissing));
    // Not every system can flush a folder.
    await Promise.all([...files, flush(this.folder).catch(() => undefined)]).catch((error) =>
      Promise.reject(fileError(this.folder, error)),
    );
  }

  readJob(id: string): Promise<JobRecord> {
    return readDocument(JOB, this.path(id, 'job'));
  }

  readFailure(id: string): Promise<Problem> {
    return readDocument(FAILURE, this.path(id, 'failure'));
  }

  async writeSeconds(id: string, part: 'expiry' | 'timing', seconds: number): Promise<void> {
    const path = this.path(id, part);
    await writeFile(path, `${seconds}\n`).catch((error) => Promise.reject(fileError(path, error)));
  }

  /** Undefined where the file is absent or not whole. */
  async readSeconds(id: string, part: 'expiry' | 'timing'): Promise<number | undefined> {
    const text = this.has(id, part) ? await readFile(this.path(id, part), 'utf8').catch(unlessMissing) : undefined;
    return text?.endsWith('\n') && Number(text) >= 0 ? Number(text) : undefined;
  }

  /** Does nothing to a job that has ended otherwise. On a full disk, the request makes room for the failure. */
  async writeFailure(id: string, failure: Problem): Promise<void> {
    if (this.stateOf(id) !== 'queued') return;
    const write = () => writeDocument(FAILURE, this.path(id, 'failure'), failure, { overwrite: true });
    await write().catch((error) => (isFull(error) ? this.remove(id, 'request').then(write) : Promise.reject(error)));
  }

  /** Clears away what a job that has ended, or was cancelled, does not need. */
  finish(id: string): Promise<void> {
    return this.has(id, 'job') ? this.remove(id, 'request') : this.removeAll(id);
  }

  async remove(id: string, part: string): Promise<void> {
    await unlink(join(this.folder, `${id}.${part}`)).catch(unlessMissing);
  }

  /** A job's own file goes first, so that a job which is being removed is already gone. */
  async removeJob(id: string): Promise<void> {
    await this.remove(id, 'job');
    await this.removeAll(id);
  }

  async removeKeys(key: string): Promise<void> {
    for (const part of ['keys', 'expiry']) await this.remove(key, part);
  }

  private async removeAll(id: string): Promise<void> {
    const parts = this.partsOf(id).filter((part) => part !== 'keys' && part !== 'expiry');
    await Promise.all(parts.map((part) => this.remove(id, part)));
  }
}

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    return unlessMissing(fileError(folder, error)) ?? [];
  }
}

/** For `catch`: another process may remove a file at any time. */
export function unlessMissing(error: unknown): undefined {
  if (underlyingCode(error) !== 'ENOENT') throw error;
  return undefined;
}

export function isFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(underlyingCode(error) ?? '');
}
