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
import { access, chunksIn, placeOf, type Shelf } from './database.js';
import type { Failure, Report, Results, Task } from './tasks.js';

let holder: Keyholder | undefined;

/** Of two tabs that make a secret key at once, both end with the same. */
async function ensureSecretKey(spec: ClientFile, shelf: Shelf): Promise<Keyholder> {
  let stored = await access(shelf, 'secret.key');
  if (stored === undefined) {
    const made = { spec, key: randomId(), client: await Client.create(spec) };
    const header = { model: spec.model, key: made.key };
    const { chunks } = await bodyOf(encodeMessage(SECRET_KEY, header, [made.client.secretKey()]));
    stored = await access(shelf, 'secret.key', (old) => old ?? chunks);
    if (stored === chunks) return made;
    made.client.close();
  }
  const { header, records } = await openMessage(SECRET_KEY, spec, chunksIn(stored), placeOf(shelf.database));
  return { spec, key: header.key, client: await Client.create(spec, (await records.next()).value) };
}

async function ensureEvaluationKeys(
  { spec, key, client }: Keyholder,
  shelf: Shelf,
  tell: (event: ProgressEvent) => void,
) {
  if ((await access(shelf, 'evaluation.keys')) !== undefined) return;
  function* records() {
    const total = spec.keySteps.length;
    for (const [index, step] of spec.keySteps.entries()) {
      yield toRecord(spec, client.evaluationKey(step));
      tell({ task: 'making keys', done: index + 1, total });
    }
  }
  const { chunks } = await bodyOf(encodeMessage(EVALUATION_KEYS, { model: spec.model, key }, records()));
  await access(shelf, 'evaluation.keys', () => chunks);
}

async function perform(task: Task, tell: (event: ProgressEvent) => void): Promise<Results[Task['name']]> {
  if (task.name === 'open') {
    holder = await ensureSecretKey(task.spec, task.shelf);
    await ensureEvaluationKeys(holder, task.shelf, tell);
    return holder.key;
  }
  if (!holder) throw new Error('expected the keys to be opened first');
  return task.name === 'encrypt'
    ? sealRequest(holder, task.inputs)
    : openResponse(holder, task.header, task.response, task.source);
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
