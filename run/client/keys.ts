/** The client's folder of keys. The secret key is written once, readable by its owner alone, and never replaced. */
import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Client } from '../../client/key-holder.js';
import { fileError, InputError, messageOf } from '../../common/errors.js';
import { checkWritable } from '../../common/files.js';
import type { Observer } from '../../common/progress.js';
import type { ClientFile, Security, TrustOptions } from '../../protocol/files/client-file.js';
import { openClientFile, readMessage, writeMessage } from '../../protocol/files/disk.js';
import { randomId } from '../../protocol/files/ids.js';
import { checkSameKey, EVALUATION_KEYS, type KeyHeader, SECRET_KEY } from '../../protocol/files/messages.js';
import { toRecord } from '../../protocol/seal/records.js';

const OWNER_ONLY = { file: 0o600, folder: 0o700 };

const secretKeyPath = (folder: string) => join(folder, 'secret.key');
export const evaluationKeysPath = (folder: string) => join(folder, 'evaluation.keys');

/** The caller closes `client`. */
export interface Keyholder {
  spec: ClientFile;
  /** The key's identity. It is random, and says nothing of the key. */
  key: string;
  client: Client;
}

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
  const holder = await ensureSecretKey(spec, out);
  try {
    if (resumed) options.onNotice?.(`${secretKey} is kept, and its evaluation keys are made again`);
    const bytes = await writeEvaluationKeys(holder, out, options);
    const seconds = (performance.now() - started) / 1000;
    return { secretKey, evaluationKeys, bytes, model: spec.model, key: holder.key, seconds, ...security };
  } finally {
    holder.client.close();
  }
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
      return { spec, key, client: await Client.create(spec, bytes) };
    } catch (cause) {
      throw cause instanceof InputError ? new InputError(`${path}: ${messageOf(cause)}`, { cause }) : cause;
    }
  };
  return { key, path, open };
}

/** Opens the folder's secret key, or makes it. Of two processes that make it at once, both end with the same. */
export async function ensureSecretKey(spec: ClientFile, folder: string): Promise<Keyholder> {
  const path = secretKeyPath(folder);
  if (!existsSync(path)) {
    await mkdir(folder, { recursive: true, mode: OWNER_ONLY.folder }).catch((error) =>
      Promise.reject(fileError(folder, error)),
    );
    const client = await Client.create(spec);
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

/** The path of the holder's evaluation keys, which are made if the folder has none. */
export async function ensureEvaluationKeys(holder: Keyholder, folder: string, observer: Observer): Promise<string> {
  const path = evaluationKeysPath(folder);
  if (!existsSync(path)) await writeEvaluationKeys(holder, folder, observer);
  await readMessage(EVALUATION_KEYS, holder.spec, path, (keys) =>
    checkSameKey(keys, holder.key, secretKeyPath(folder)),
  );
  return path;
}

/** One key is in memory at a time. A file that appears meanwhile is of the same secret key, and so as good. */
function writeEvaluationKeys({ spec, key, client }: Keyholder, folder: string, { onProgress }: Observer) {
  function* records() {
    const total = spec.keySteps.length;
    for (const [done, step] of spec.keySteps.entries()) {
      onProgress?.({ task: 'making keys', done, total });
      yield toRecord(spec, client.evaluationKey(step));
    }
    onProgress?.({ task: 'making keys', done: total, total });
  }
  const header = { model: spec.model, key };
  return writeMessage(EVALUATION_KEYS, evaluationKeysPath(folder), header, records(), { overwrite: true });
}
