/**
 * The folder that servers and workers share. It alone says which jobs exist and how they ended, so a queue that has lost
 * a job can be given it again, and removing a job's file cancels it wherever it runs.
 *
 *   store.json                             the store's identity, which names its queue
 *   <model>/server/                        a copy of the compiled model
 *   <model>/clients/<owner>/<key>.keys     evaluation keys; their time of change is that of their last use
 *                          /<id>.job       an accepted job
 *                          /<id>.request   until the job ends with <id>.response or <id>.failure
 *   tuning/                                models on their way to and from a fine-tuning
 */
import { existsSync } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { systemCode } from '../common/errors.js';
import { type JobState, type Problem, problemSchema } from '../protocol/api.js';
import { type DocumentKind, readDocument, writeDocument } from '../protocol/files/document.js';
import { idSchema, randomId } from '../protocol/files/ids.js';

/** The job's own file is first, so that a job which is being removed is already gone. */
const JOB_PARTS = ['job', 'request', 'response', 'failure'] as const;

type Part = (typeof JOB_PARTS)[number] | 'keys';

export const jobAddressSchema = z.object({ model: idSchema, owner: idSchema, id: idSchema });

export type JobAddress = z.infer<typeof jobAddressSchema>;

const jobRecordSchema = z.object({ key: idSchema, clips: z.int() });

type JobRecord = z.infer<typeof jobRecordSchema>;

const STORE: DocumentKind<{ id: string }> = {
  name: 'store',
  noun: "a store's identity",
  schema: z.object({ id: idSchema }),
};
const JOB: DocumentKind<JobRecord> = { name: 'job', noun: 'a job', schema: jobRecordSchema };
const FAILURE: DocumentKind<Problem> = { name: 'failure', noun: "a job's failure", schema: problemSchema };

export interface StoredFile {
  path: string;
  id: string;
  /** A file that is still being written is a draft. */
  part: string;
  bytes: number;
  changedAt: number;
}

export const DRAFT = 'tmp';

export class Store {
  private constructor(
    readonly root: string,
    readonly id: string,
  ) {}

  /** Makes the store if it is new. */
  static async open(folder: string): Promise<Store> {
    const path = join(folder, 'store.json');
    if (!existsSync(path)) {
      await writeDocument(STORE, path, { id: randomId() }).catch((error) => existsSync(path) || Promise.reject(error));
    }
    return new Store(resolve(folder), (await readDocument(STORE, path)).id);
  }

  serverFolder(model: string): string {
    return join(this.root, model, 'server');
  }

  space({ model, owner }: Omit<JobAddress, 'id'>): ClientSpace {
    return new ClientSpace(join(this.root, model, 'clients', owner), model, owner);
  }

  /** Of every client of every model. */
  async spaces(): Promise<ClientSpace[]> {
    const idsIn = async (folder: string) => (await namesIn(folder)).filter((name) => idSchema.safeParse(name).success);
    const spaces: ClientSpace[] = [];
    for (const model of await idsIn(this.root)) {
      for (const owner of await idsIn(join(this.root, model, 'clients'))) spaces.push(this.space({ model, owner }));
    }
    return spaces;
  }
}

/** One client's files for one model. */
export class ClientSpace {
  constructor(
    readonly folder: string,
    readonly model: string,
    readonly owner: string,
  ) {}

  path(id: string, part: Part): string {
    return join(this.folder, `${id}.${part}`);
  }

  has(id: string, part: Part): boolean {
    return existsSync(this.path(id, part));
  }

  async files(): Promise<StoredFile[]> {
    const found = (await namesIn(this.folder)).map(async (name) => {
      const [, id, part] = /^\.?([0-9a-f]{32})\.(?:.*\.)?(\w+)$/.exec(name) ?? [];
      const path = join(this.folder, name);
      const stats = id === undefined ? undefined : await stat(path).catch(unlessMissing);
      return stats ? [{ path, id, part, bytes: stats.size, changedAt: stats.mtimeMs }] : [];
    });
    return (await Promise.all(found)).flat();
  }

  /** Undefined for a job that does not exist. Whether a queued job is running, only the queue knows. */
  stateOf(id: string): Exclude<JobState, 'running'> | undefined {
    const state = this.has(id, 'response') ? 'done' : this.has(id, 'failure') ? 'failed' : 'queued';
    return this.has(id, 'job') ? state : undefined;
  }

  writeJob(id: string, record: JobRecord): Promise<void> {
    return writeDocument(JOB, this.path(id, 'job'), record);
  }

  readJob(id: string): Promise<JobRecord> {
    return readDocument(JOB, this.path(id, 'job'));
  }

  readFailure(id: string): Promise<Problem> {
    return readDocument(FAILURE, this.path(id, 'failure'));
  }

  /** Records the failure of a job that has not ended otherwise, and clears away what the job no longer needs. */
  async finish(id: string, failure?: Problem): Promise<void> {
    if (failure && this.stateOf(id) === 'queued') {
      await writeDocument(FAILURE, this.path(id, 'failure'), failure, { overwrite: true });
    }
    await (this.has(id, 'job') ? rm(this.path(id, 'request'), { force: true }) : this.removeJob(id));
  }

  async removeJob(id: string): Promise<void> {
    for (const part of JOB_PARTS) await rm(this.path(id, part), { force: true });
  }
}

async function namesIn(folder: string): Promise<string[]> {
  return (await readdir(folder).catch(unlessMissing)) ?? [];
}

/** For `catch`: another process may remove a file at any time. */
export function unlessMissing(error: unknown): undefined {
  if (systemCode(error instanceof Error ? (error.cause ?? error) : error) !== 'ENOENT') throw error;
  return undefined;
}
