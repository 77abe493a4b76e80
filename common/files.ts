/** Reading and writing whole files. A write is atomic: a reader sees the old file or the new one, even after a kill. */
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { accessSync, constants, existsSync, unlinkSync } from 'node:fs';
import { type FileHandle, link, mkdir, open, readFile, rename, unlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve, sep } from 'node:path';
import type { Chunks } from './chunks.js';
import { fileError, InputError, systemCode } from './errors.js';

export interface WriteOptions {
  /** Replace a file that exists. Without it, that is an error. */
  overwrite?: boolean;
  /** Permission bits of the new file. */
  mode?: number;
}

/** The files that are being written, under the names that they have until they are whole. */
const drafts = new Set<string>();

/** Tells when this process begins to have drafts, and when it has none again. */
export const draftEvents = new EventEmitter<{ first: []; none: [] }>();

/** A chunk is written while the next is made, so it must not change once it is given. */
export type FileContent = string | Uint8Array | Chunks;

/** Chunks are gathered for one write, up to either limit. */
const BATCH = { bytes: 1 << 20, chunks: 256 };

export async function readBytes(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Fails early, before long work whose result could not be written. */
export function checkWritable(path: string, options: WriteOptions = {}): void {
  if (!options.overwrite && existsSync(path)) throw alreadyExists(path);
  let folder = dirname(resolve(path));
  while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
  try {
    accessSync(folder + sep, constants.W_OK);
  } catch (error) {
    throw fileError(path, error);
  }
}

function alreadyExists(path: string): InputError {
  return new InputError(`${path}: already exists; choose another path, or pass --force to replace it`);
}

/** Writes `content`, which may be a stream of chunks, and makes the folders above it. */
export async function writeAtomic(path: string, content: FileContent, options: WriteOptions = {}): Promise<void> {
  const { overwrite, mode } = options;
  if (!overwrite && existsSync(path)) throw alreadyExists(path);
  const draft = join(dirname(path), `.${basename(path)}.${randomUUID()}.tmp`);
  let renamed = false;
  drafts.add(draft);
  if (drafts.size === 1) draftEvents.emit('first');
  try {
    const file = await create(draft, mode);
    try {
      await (typeof content === 'string' || content instanceof Uint8Array
        ? writeFile(file, content)
        : writeChunks(file, content));
      await file.sync();
    } finally {
      await file.close();
    }
    await (overwrite ? rename(draft, path) : publishNew(draft, path));
    renamed = overwrite === true;
  } catch (error) {
    throw fileError(path, error);
  } finally {
    if (!renamed) await unlink(draft).catch(() => undefined);
    drafts.delete(draft);
    if (drafts.size === 0) draftEvents.emit('none');
  }
}

async function create(path: string, mode: number | undefined): Promise<FileHandle> {
  try {
    return await open(path, 'wx', mode);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
    await mkdir(dirname(path), { recursive: true });
    return open(path, 'wx', mode);
  }
}

/** For a process that is about to end: removes what its unfinished writes would leave behind. */
export function removeDrafts(): void {
  for (const draft of drafts) {
    try {
      unlinkSync(draft);
    } catch {
      // It has not been made yet, or has just got its name.
    }
  }
}

/** Makes a file, or the names in a folder, outlast a loss of power. */
export async function flush(path: string): Promise<void> {
  const file = await open(path, process.platform === 'win32' ? 'r+' : 'r');
  await file.sync().finally(() => file.close());
}

/** A hard link fails where the name is taken, so two writers cannot both win. Not every file system has links. */
async function publishNew(draft: string, path: string): Promise<void> {
  try {
    await link(draft, path);
  } catch (error) {
    if (systemCode(error) === 'EEXIST' || existsSync(path)) throw alreadyExists(path);
    await rename(draft, path);
  }
}

export function writeJson(path: string, value: unknown, options: WriteOptions = {}): Promise<void> {
  return writeAtomic(path, `${JSON.stringify(value, null, 2)}\n`, options);
}

async function writeChunks(file: FileHandle, chunks: Chunks): Promise<void> {
  const write = async (batch: Uint8Array[], length: number) => {
    const { bytesWritten } = await file.writev(batch);
    // After a short write, the next one tells the cause.
    if (bytesWritten < length) await writeFile(file, Buffer.concat(batch).subarray(bytesWritten));
  };
  let writing = Promise.resolve();
  const batch: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    batch.push(chunk);
    length += chunk.length;
    if (length < BATCH.bytes && batch.length < BATCH.chunks) continue;
    await writing;
    writing = write(batch.splice(0), length);
    // It is awaited later, unless the chunks fail first.
    writing.catch(() => undefined);
    length = 0;
  }
  await writing;
  await write(batch, length);
}
