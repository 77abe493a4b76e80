/** Documents and messages as files. The rest of this folder needs no file system, and so runs in a browser too. */
import { createReadStream, existsSync, statSync } from 'node:fs';
import type { Chunks } from '../../common/chunks.js';
import { fileError, InputError } from '../../common/errors.js';
import { checkWritable, type WriteOptions, writeAtomic } from '../../common/files.js';
import { readJson } from '../../common/json.js';
import { CLIENT_DOCUMENT, type ClientFile, requireSecurity, type Security, type TrustOptions } from './client-file.js';
import { ContainerReader } from './container.js';
import { type DocumentKind, decodeDocument, encodeDocument } from './document.js';
import {
  encodeMessage,
  type KeyHeader,
  kindOf,
  type Message,
  type MessageKind,
  openMessage,
  SECRET_KEY,
} from './messages.js';

const READ_CHUNK_BYTES = 1 << 20;

export async function readDocument<Body>(kind: DocumentKind<Body>, path: string): Promise<Body> {
  return decodeDocument(kind, await readJson(path), path);
}

export function writeDocument<Body extends object>(
  kind: DocumentKind<Body>,
  path: string,
  body: Body,
  options?: WriteOptions,
): Promise<void> {
  return writeAtomic(path, encodeDocument(kind, body), options);
}

export async function openClientFile(
  path: string,
  options: TrustOptions,
): Promise<{ spec: ClientFile; security: Security }> {
  const spec = await readDocument(CLIENT_DOCUMENT, path);
  return { spec, security: requireSecurity(spec, path, options) };
}

/** The file stays open until `use` is done. */
export async function readMessage<Header extends KeyHeader, Result>(
  kind: MessageKind<Header>,
  spec: ClientFile,
  path: string,
  use: (message: Message<Header>) => Result | Promise<Result>,
): Promise<Result> {
  const chunks = fileChunks(path);
  try {
    return await use(await openMessage(kind, spec, chunks, path));
  } finally {
    await chunks.return(undefined);
  }
}

export async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    yield* createReadStream(path, { highWaterMark: READ_CHUNK_BYTES });
  } catch (error) {
    throw fileError(path, error);
  }
}

/** Fails before long work whose result could not be written. Not even `overwrite` replaces a secret key. */
export async function checkOutput(path: string, overwrite: boolean | undefined): Promise<void> {
  if (existsSync(path) && statSync(path).isFile()) {
    const chunks = fileChunks(path);
    const header = await new ContainerReader(chunks, path).header('').catch(() => undefined);
    await chunks.return(undefined);
    if (kindOf(header) === SECRET_KEY.name) {
      throw new InputError(`${path}: is a secret key, which is never replaced; choose another path`);
    }
  }
  checkWritable(path, { overwrite });
}

/** Returns the file's size. */
export async function writeMessage<Header extends KeyHeader>(
  kind: MessageKind<Header>,
  path: string,
  header: Header,
  records: Chunks,
  options?: WriteOptions,
): Promise<number> {
  let bytes = 0;
  async function* counted() {
    for await (const chunk of encodeMessage(kind, header, records)) {
      bytes += chunk.length;
      yield chunk;
    }
  }
  await writeAtomic(path, counted(), options);
  return bytes;
}
