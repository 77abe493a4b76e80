/** The Web Worker in which SEAL works, so that the page stays responsive. It gives the secret key to IndexedDB alone. */
import { CryptoGcnError, messageOf } from '../../common/errors.js';
import type { ProgressEvent } from '../../common/progress.js';
import type { ClientFile } from '../../protocol/files/client-file.js';
import { randomId } from '../../protocol/files/ids.js';
import { EVALUATION_KEYS, encodeMessage, openMessage, SECRET_KEY } from '../../protocol/files/messages.js';
import { toRecord } from '../../protocol/seal/records.js';
import { bodyOf } from '../connection.js';
import { type Keyholder, openResponse, sealRequest } from '../exchange.js';
import { Client } from '../key-holder.js';
import { PassError } from '../slots.js';
import {
  chunksIn,
  hasEvaluationKeys,
  placeOf,
  read,
  readEvaluationKeys,
  type Shelf,
  update,
  writeEvaluationKeys,
} from './database.js';
import type { Failure, Report, Results, Task } from './tasks.js';

type Tell = (event: ProgressEvent) => void;

let open: { holder: Keyholder; shelf: Shelf } | undefined;
/** Why something could not be stored, if it could not. The keys then last as long as this worker. */
let unstored: string | undefined;
let keysInMemory: Uint8Array[] | undefined;

function withoutStorage(error: unknown): undefined {
  unstored ??= (error instanceof DOMException && error.name) || messageOf(error);
}

/** Of two tabs that make a secret key at once, both end with the same. */
async function ensureSecretKey(spec: ClientFile, shelf: Shelf): Promise<Keyholder> {
  let stored = await read(shelf, 'secret.key').catch(withoutStorage);
  if (stored === undefined) {
    const made = { spec, key: randomId(), client: await Client.create(spec) };
    const header = { model: spec.model, key: made.key };
    const { chunks } = await bodyOf(encodeMessage(SECRET_KEY, header, [made.client.secretKey()]));
    if (!unstored) stored = await update(shelf, 'secret.key', (old) => old ?? chunks).catch(withoutStorage);
    if (unstored || stored === chunks) return made;
    made.client.close();
  }
  const { header, records } = await openMessage(SECRET_KEY, spec, chunksIn(stored), placeOf(shelf.database));
  return { spec, key: header.key, client: await Client.create(spec, (await records.next()).value) };
}

async function makeEvaluationKeys({ spec, key, client }: Keyholder, tell: Tell): Promise<Uint8Array[]> {
  function* records() {
    const total = spec.keySteps.length;
    for (const [index, step] of spec.keySteps.entries()) {
      yield toRecord(spec, client.evaluationKey(step));
      tell({ task: 'making keys', done: index + 1, total });
    }
  }
  return (await bodyOf(encodeMessage(EVALUATION_KEYS, { model: spec.model, key }, records()))).chunks;
}

/** They are stored only beside their own secret key. */
async function ensureEvaluationKeys(holder: Keyholder, shelf: Shelf, tell: Tell): Promise<void> {
  if (!unstored && (await hasEvaluationKeys(shelf).catch(withoutStorage))) return;
  const chunks = await makeEvaluationKeys(holder, tell);
  if (!unstored) await writeEvaluationKeys(shelf, chunks).catch(withoutStorage);
  if (unstored) keysInMemory = chunks;
}

/** A browser may clear a site's data while its page is open. */
async function evaluationKeys(holder: Keyholder, shelf: Shelf, tell: Tell): Promise<Uint8Array[]> {
  const chunks = keysInMemory ?? (await readEvaluationKeys(shelf).catch(() => []));
  if (chunks.length > 0) return chunks;
  keysInMemory = await makeEvaluationKeys(holder, tell);
  return keysInMemory;
}

async function perform(task: Task, tell: Tell): Promise<Results[Task['name']]> {
  if (task.name === 'open') {
    open = { holder: await ensureSecretKey(task.spec, task.shelf), shelf: task.shelf };
    await ensureEvaluationKeys(open.holder, open.shelf, tell);
    return { id: open.holder.key, unstored };
  }
  if (!open) throw new Error('expected the keys to be opened first');
  if (task.name === 'evaluationKeys') return evaluationKeys(open.holder, open.shelf, tell);
  return task.name === 'encrypt'
    ? sealRequest(open.holder, task.inputs)
    : openResponse(open.holder, task.header, task.response, task.source);
}

function failureOf(error: unknown): Failure {
  if (error instanceof PassError) return { kind: 'overflow', message: error.message, suspect: error.suspect };
  return { kind: error instanceof CryptoGcnError ? 'input' : 'bug', message: messageOf(error) };
}

addEventListener('message', ({ data, ports: [port] }: MessageEvent<Task>) => {
  const report = (message: Report<unknown>) => port.postMessage(message);
  perform(data, (progress) => report({ progress })).then(
    (result) => report({ result }),
    (error) => report({ failure: failureOf(error) }),
  );
});
