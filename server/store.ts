/**
 * The folder that servers and workers share. It alone says which jobs exist and how they ended, so a queue that has lost
 * a job can be given it again, and removing a job's file cancels it wherever it runs.
 *
 *   store.json                 the store's identity, which names its queue
 *   <model>/server/            a copy of the compiled model
 *   <model>/clients/<owner>/   one client's keys and jobs: see space.ts
 *   tuning/                    models on their way to and from a fine-tuning
 */
import { existsSync } from 'node:fs';
import { rm, statfs, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { fileError, InputError } from '../common/errors.js';
import { formatBytes } from '../common/units.js';
import { readDocument, writeDocument } from '../protocol/files/disk.js';
import type { DocumentKind } from '../protocol/files/document.js';
import { idSchema, randomId } from '../protocol/files/ids.js';
import { ClientSpace, namesIn } from './space.js';

const IDENTITY_FILE = 'store.json';

export const jobAddressSchema = z.object({ model: idSchema, owner: idSchema, id: idSchema });

export type JobAddress = z.infer<typeof jobAddressSchema>;

const STORE: DocumentKind<{ id: string }> = {
  name: 'store',
  noun: "a store's identity",
  schema: z.object({ id: idSchema }),
};

export class Store {
  constructor(
    readonly root: string,
    readonly id: string,
  ) {}

  /** Makes the store if it is new. */
  static async open(folder: string): Promise<Store> {
    const path = join(folder, IDENTITY_FILE);
    if (!existsSync(path)) {
      await writeDocument(STORE, path, { id: randomId() }).catch((error) => existsSync(path) || Promise.reject(error));
    }
    return new Store(resolve(folder), (await readDocument(STORE, path)).id);
  }

  /** Throws unless the folder is still this store. */
  async checkPresent(): Promise<void> {
    const path = join(this.root, IDENTITY_FILE);
    if ((await readDocument(STORE, path)).id !== this.id) throw new InputError(`${path}: is that of another store`);
  }

  /** Throws unless a file can be written, and the disk has `bytes` to spare. */
  async checkRoom(bytes: number): Promise<void> {
    const probe = join(this.root, `.probe-${randomId()}`);
    await writeFile(probe, this.id)
      .catch((error) => Promise.reject(fileError(this.root, error)))
      .finally(() => rm(probe, { force: true }));
    const { blocks, bavail, bfree, bsize } = await statfs(this.root);
    const free = bsize * (process.getuid?.() === 0 ? bfree : bavail);
    // Some file systems have no size, and report zeros.
    if (blocks > 0 && free < bytes) {
      throw new InputError(
        `${this.root}: the disk is full: ${formatBytes(free)} is free, and a job may need ${formatBytes(bytes)}`,
      );
    }
  }

  serverFolder(model: string): string {
    return join(this.root, model, 'server');
  }

  space({ model, owner }: Omit<JobAddress, 'id'>): ClientSpace {
    return new ClientSpace(join(this.root, model, 'clients', owner), model, owner);
  }

  models(): string[] {
    return idsIn(this.root);
  }

  /** Of every client of every model. */
  spaces(): ClientSpace[] {
    return this.models().flatMap((model) =>
      idsIn(join(this.root, model, 'clients')).map((owner) => this.space({ model, owner })),
    );
  }
}

function idsIn(folder: string): string[] {
  return namesIn(folder).filter((name) => idSchema.safeParse(name).success);
}
