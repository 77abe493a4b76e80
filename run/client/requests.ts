/**
 * The client's two ends of an exchange by files. A request holds no clip's name: the names stay in the folder of keys,
 * under the request's identity, where decryption finds them again. A clip that cannot be encrypted gets a stand-in, so
 * that a request says nothing of its clips but their number.
 */
import { join } from 'node:path';
import { z } from 'zod';
import { decryptRounded, type Keyholder, orStandIn } from '../../client/exchange.js';
import { type Outcome, spoiledPass } from '../../client/isolate.js';
import { type Prediction, toPrediction } from '../../client/predictions.js';
import { chunks, range } from '../../common/arrays.js';
import { InputError, messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Dataset } from '../../data/dataset.js';
import { checkFits, prepareClip } from '../../data/prepare/preprocess.js';
import { clipsPerPass } from '../../protocol/client-spec.js';
import type { Security, TrustOptions } from '../../protocol/files/client-file.js';
import {
  checkOutput,
  openClientFile,
  readDocument,
  readMessage,
  writeDocument,
  writeMessage,
} from '../../protocol/files/disk.js';
import type { DocumentKind } from '../../protocol/files/document.js';
import { randomId } from '../../protocol/files/ids.js';
import {
  blaming,
  type ClipsHeader,
  checkSameKey,
  passCount,
  REQUEST,
  RESPONSE,
  verify,
} from '../../protocol/files/messages.js';
import { toRecord } from '../../protocol/seal/records.js';
import { OWNER_ONLY, readSecretKey } from './keys.js';

/** A clip with an `error` has a stand-in in the request, if `standIn` says so, and otherwise no place in it. */
const nameSchema = z.object({ id: z.string(), error: z.string().optional(), standIn: z.literal(true).optional() });
const namesSchema = z.object({ clips: z.array(nameSchema) });

const isSent = ({ error, standIn }: z.infer<typeof nameSchema>) => error === undefined || standIn;

type Names = z.infer<typeof namesSchema>;

const NAMES: DocumentKind<Names> = {
  name: 'clip-names',
  noun: "the names of a request's clips",
  schema: namesSchema,
  version: ({ clips }) => (clips.some(({ standIn }) => standIn) ? 2 : 1),
};

const namesPath = (keys: string, request: string) => join(keys, 'requests', `${request}.json`);

interface ClientSide extends TrustOptions {
  /** The path of client.json. */
  client: string;
  /** The folder of keys. */
  keys: string;
}

export interface EncryptOptions extends ClientSide {
  dataset: Dataset;
  /** Indices of the clips. By default all. */
  clips?: readonly number[];
  out: string;
  force?: boolean;
}

export interface Encrypted extends ClipsHeader, Security {
  out: string;
  bytes: number;
  passes: number;
}

export interface DecryptOptions extends ClientSide {
  response: string;
}

export interface Answers extends Security {
  predictions: Prediction[];
}

export async function encrypt(options: EncryptOptions): Promise<Encrypted> {
  const { dataset, out, onNotice, onProgress, clips = range(dataset.clips.length) } = options;
  await checkOutput(out, options.force);
  const { spec, security } = await openClientFile(options.client, options);
  const secret = await readSecretKey(spec, options.keys);
  checkFits(dataset, spec.input);
  if (clips.length === 0) throw new InputError(`${dataset.source}: has no clip to encrypt`);
  const header = { model: spec.model, key: secret.key, request: randomId(), clips: clips.length };
  const passes = chunks(clips, clipsPerPass(spec));
  const names: Names['clips'] = [];
  const take = (clip: number) => {
    const { id } = dataset.clips[clip];
    const { input, error } = orStandIn(spec, prepareClip(dataset.read(clip), spec.input));
    names.push(error === undefined ? { id } : { id, error, standIn: true });
    if (error !== undefined) onNotice?.(`${id} gets no answer, and a stand-in is sent in its place: ${error}`);
    return input;
  };
  const { client } = await secret.open();
  function* records() {
    for (const [index, pass] of passes.entries()) {
      yield* client.encrypt(pass.map(take)).map((bytes) => toRecord(spec, bytes));
      onProgress?.({ task: 'encrypting', done: index + 1, total: passes.length });
    }
  }
  const bytes = await writeMessage(REQUEST, out, header, records(), { overwrite: options.force }).finally(() =>
    client.close(),
  );
  const path = namesPath(options.keys, header.request);
  await writeDocument(NAMES, path, { clips: names }, { mode: OWNER_ONLY.file }).catch((error) =>
    onNotice?.(`the clips' names are not kept, so "decrypt" will number them: ${messageOf(error)}`),
  );
  return { out, bytes, ...header, passes: passes.length, ...security };
}

export async function decrypt(options: DecryptOptions): Promise<Answers> {
  const { response } = options;
  const { spec, security } = await openClientFile(options.client, options);
  const secret = await readSecretKey(spec, options.keys);
  const header = await readMessage(RESPONSE, spec, response, (message) => {
    checkSameKey(message, secret.key, secret.path);
    return verify(message);
  });
  const names = await namesOf(header, options.keys, options);
  const holder = await secret.open();
  const outcomes: Outcome[] = [];
  await readMessage(RESPONSE, spec, response, async ({ records }) => {
    for await (const record of records) {
      const count = Math.min(clipsPerPass(spec), header.clips - outcomes.length);
      outcomes.push(...blaming(response, () => decryptPass(holder, record, count)));
      const [done, total] = [outcomes.length, header.clips].map((clips) => passCount(spec, clips));
      options.onProgress?.({ task: 'decrypting', done, total });
    }
  }).finally(() => holder.client.close());
  let next = 0;
  const predictions = names.map((name) => {
    const { id, error } = name;
    if (isSent(name)) next++;
    return toPrediction(id, error === undefined ? outcomes[next - 1] : { error }, spec.classNames);
  });
  return { predictions, ...security };
}

/** Nothing can be run again from here, so every clip of a spoiled pass is told what to do. */
function decryptPass({ client }: Keyholder, result: Uint8Array, count: number): Outcome[] {
  try {
    return decryptRounded(client, result, count).map((logits) => ({ logits }));
  } catch (error) {
    const advice = 'encrypt this clip without the others of its pass, or use "cryptogcn query", which does so itself';
    return spoiledPass(error, count, advice);
  }
}

async function namesOf({ request, clips }: ClipsHeader, keys: string, { onNotice }: Observer): Promise<Names['clips']> {
  const path = namesPath(keys, request);
  try {
    const names = (await readDocument(NAMES, path)).clips;
    if (names.filter(isSent).length === clips) return names;
    throw new InputError(`${path}: does not name the response's ${clips} clips`);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    onNotice?.(
      `the clips are numbered in the request's order, and a stand-in would pass for its clip, as their names cannot be read: ${error.message}`,
    );
    return range(clips).map((clip) => ({ id: String(clip) }));
  }
}
