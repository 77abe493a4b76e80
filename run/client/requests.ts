/**
 * The transport by files, whose two halves run at different times: the driver's passes are encrypted into a request, and
 * later decrypted from its response. A request holds no clip's name: the names stay in the folder of keys, under the
 * request's identity, where decryption finds them again.
 */
import { join } from 'node:path';
import { z } from 'zod';
import { batchingOf, classify, type PassPlace, passesOf, type Transport } from '../../client/driver.js';
import { decryptRounded } from '../../client/exchange.js';
import { type Prediction, toPrediction } from '../../client/predictions.js';
import { range } from '../../common/arrays.js';
import { InputError, messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Dataset } from '../../data/dataset.js';
import { checkFits, prepareClip } from '../../data/prepare/preprocess.js';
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
import { blaming, type ClipsHeader, checkSameKey, REQUEST, RESPONSE, verify } from '../../protocol/files/messages.js';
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
  const read = (at: number) => prepareClip(dataset.read(clips[at]), spec.input);
  const passes = passesOf(batchingOf(spec), { count: clips.length, read });
  const names: Names['clips'] = [];
  const named = ({ input, error }: PassPlace) => {
    const { id } = dataset.clips[clips[names.length]];
    names.push(error === undefined ? { id } : { id, error, standIn: true });
    if (error !== undefined) onNotice?.(`${id} gets no answer, and a stand-in is sent in its place: ${error}`);
    return input;
  };
  const { client } = await secret.open();
  function* records() {
    for (const [index, pass] of passes.entries()) {
      yield* client.encrypt(pass.fill().map(named)).map((bytes) => toRecord(spec, bytes));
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
  const { client } = await secret.open();
  const outcomes = await readMessage(RESPONSE, spec, response, ({ records }) => {
    const transport: Transport = {
      ...batchingOf(spec),
      task: 'decrypting',
      spoiledAdvice: 'encrypt this clip without the others of its pass, or use "cryptogcn query", which does so itself',
      async runPass({ length }) {
        const { value: result } = await records.next();
        return blaming(response, () => decryptRounded(client, result, length));
      },
    };
    // The clips have gone ahead, so nothing is read here, and no pass can be run again.
    const gone = { count: header.clips, read: () => null };
    return classify(transport, gone, { isolate: false, onProgress: options.onProgress });
  }).finally(() => client.close());
  let next = 0;
  const predictions = names.map((name) => {
    const { id, error } = name;
    if (isSent(name)) next++;
    return toPrediction(id, error === undefined ? outcomes[next - 1] : { error }, spec.classNames);
  });
  return { predictions, ...security };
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
