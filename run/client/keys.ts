/** The client's folder of keys. The secret key is written once, readable by its owner alone, and never replaced. */
import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Keyholder } from '../../client/exchange.js';
import { Client } from '../../client/key-holder.js';
import type { Watched } from '../../client/keys.js';
import { blocking } from '../../common/blocking.js';
import { fileError, InputError, messageOf } from '../../common/errors.js';
import { checkWritable } from '../../common/files.js';
import type { ClientFile, Security, TrustOptions } from '../../protocol/files/client-file.js';
import { openClientFile, readMessage, writeMessage } from '../../protocol/files/disk.js';
import { randomId } from '../../protocol/files/ids.js';
import { checkSameKey, EVALUATION_KEYS, type KeyHeader, SECRET_KEY } from '../../protocol/files/messages.js';
import { loadSeal } from '../../protocol/seal/library.js';
import { isSlowToSetUp } from './key-schedule.js';
import { startKeyThreads } from './key-threads.js';

export const OWNER_ONLY = { file: 0o600, folder: 0o700 };

export const secretKeyPath = (folder: string) => join(folder, 'secret.key');
export const evaluationKeysPath = (folder: string) => join(folder, 'evaluation.keys');

export interface KeygenOptions extends TrustOptions {
  /** The path of client.json. */
  client: string;
  out: string;
  /** Replace evaluation keys that have no secret key beside them. */
  force?: boolean;
}

export interface Generated extends KeyHeader, Security {
  secretKey: string;
  evaluationKeys: string;
  /** Of the evaluation keys. */
  bytes: number;
  seconds: number;
}

/** Where only the secret key exists, as after an interrupted run, this makes the evaluation keys for it. */
export async function keygen(options: KeygenOptions): Promise<Generated> {
  const started = performance.now();
  const { out } = options;
  const { spec, security } = await openClientFile(options.client, options);
  const [secretKey, evaluationKeys] = [secretKeyPath(out), evaluationKeysPath(out)];
  const resumed = existsSync(secretKey);
  if (resumed && existsSync(evaluationKeys)) {
    throw new InputError(`${secretKey}: already exists, and a secret key is never replaced; choose another --out`);
  }
  checkWritable(evaluationKeys, { overwrite: options.force });
  await rm(evaluationKeys, { force: true }).catch((error) => Promise.reject(fileError(evaluationKeys, error)));
  if (resumed) options.onNotice?.(`${secretKey} is kept, and its evaluation keys are made again`);
  const { holder, bytes } = await makeKeys(spec, out, options);
  holder.client.close();
  const seconds = (performance.now() - started) / 1000;
  return { secretKey, evaluationKeys, bytes, model: spec.model, key: holder.key, seconds, ...security };
}

/** The server chooses the parameters, and with them how long this takes: a quarter of a minute at the limits. */
async function createClient(spec: ClientFile, secretKey?: Uint8Array): Promise<Client> {
  await loadSeal();
  const create = () => Client.create(spec, secretKey);
  return isSlowToSetUp(spec) ? blocking(create) : create();
}

/** Reading is quick and `open`, which sets SEAL up, is not: other files can be checked between the two. */
export async function readSecretKey(spec: ClientFile, folder: string) {
  const path = secretKeyPath(folder);
  if (!existsSync(path)) {
    throw new InputError(`${path}: no such file; expected the folder that "cryptogcn keygen" writes`);
  }
  const { key, bytes } = await readMessage(SECRET_KEY, spec, path, async ({ header, records }) => ({
    key: header.key,
    bytes: (await records.next()).value,
  }));
  const open = async (): Promise<Keyholder> => {
    try {
      return { spec, key, client: await createClient(spec, bytes) };
    } catch (cause) {
      throw cause instanceof InputError ? new InputError(`${path}: ${messageOf(cause)}`, { cause }) : cause;
    }
  };
  return { key, path, open };
}

/** Opens the folder's secret key, or makes it. Of two processes that make it at once, both end with the same. */
async function ensureSecretKey(spec: ClientFile, folder: string): Promise<Keyholder> {
  const path = secretKeyPath(folder);
  if (!existsSync(path)) {
    await mkdir(folder, { recursive: true, mode: OWNER_ONLY.folder }).catch((error) =>
      Promise.reject(fileError(folder, error)),
    );
    const client = await createClient(spec);
    const key = randomId();
    try {
      await writeMessage(SECRET_KEY, path, { model: spec.model, key }, [client.secretKey()], { mode: OWNER_ONLY.file });
      return { spec, key, client };
    } catch (error) {
      client.close();
      if (!existsSync(path)) throw error;
    }
  }
  return (await readSecretKey(spec, folder)).open();
}

/** Opens the folder's keys, and makes those that it lacks. */
export async function ensureKeys(spec: ClientFile, folder: string, options: Watched): Promise<Keyholder> {
  const path = evaluationKeysPath(folder);
  if (!existsSync(path)) return (await makeKeys(spec, folder, options)).holder;
  const secret = await readSecretKey(spec, folder);
  await readMessage(EVALUATION_KEYS, spec, path, (keys) => checkSameKey(keys, secret.key, secret.path));
  return secret.open();
}

/** Few keys are in memory at a time. A file that appears meanwhile is of the same secret key, and so as good. */
async function makeKeys(spec: ClientFile, folder: string, { signal, onProgress }: Watched) {
  const threads = startKeyThreads(spec);
  async function* records({ client }: Keyholder) {
    const progress = { task: 'making keys', done: 0, total: spec.keySteps.length };
    onProgress?.({ ...progress });
    for await (const key of threads.keys(client, signal)) {
      yield key;
      onProgress?.({ ...progress, done: ++progress.done });
    }
  }
  let holder: Keyholder | undefined;
  try {
    holder = await ensureSecretKey(spec, folder);
    const header = { model: spec.model, key: holder.key };
    const path = evaluationKeysPath(folder);
    return { holder, bytes: await writeMessage(EVALUATION_KEYS, path, header, records(holder), { overwrite: true }) };
  } catch (error) {
    holder?.client.close();
    throw error;
  } finally {
    await threads.close();
  }
}
