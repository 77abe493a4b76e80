/** The two ends of an exchange with another party, where the secret key is: requests go out, and responses come in. */
import { InputError } from '../common/errors.js';
import type { ClientFile } from '../protocol/files/client-file.js';
import { randomId } from '../protocol/files/ids.js';
import {
  blaming,
  type ClipsHeader,
  checkSameKey,
  encodeMessage,
  openMessage,
  REQUEST,
  RESPONSE,
} from '../protocol/files/messages.js';
import { concatenate } from '../protocol/seal/format.js';
import { toRecord } from '../protocol/seal/records.js';
import { bodyOf } from './connection.js';
import type { Client } from './key-holder.js';
import type { SealedRequest } from './keys.js';
import { type Input, inputSlots } from './slots.js';

/** The grid of logits is at least this many times finer than the tolerance. */
const GRID_STEPS = 8;

/** The caller closes `client`. */
export interface Keyholder {
  spec: ClientFile;
  /** The key's identity. It is random, and says nothing of the key. */
  key: string;
  client: Client;
}

/** `breathe` is awaited before each ciphertext, so that a thread can see to other work meanwhile. */
export async function sealRequest(
  { spec, key, client }: Keyholder,
  inputs: readonly Input[],
  breathe?: () => Promise<void>,
): Promise<SealedRequest> {
  const started = performance.now();
  const header = { model: spec.model, key, request: randomId(), clips: inputs.length };
  const records: Uint8Array[] = [];
  for (const slots of inputSlots(spec, inputs)) {
    await breathe?.();
    records.push(toRecord(spec, client.encryptSlots(slots)));
  }
  const seconds = (performance.now() - started) / 1000;
  const { chunks } = await bodyOf(encodeMessage(REQUEST, header, records));
  return { header, bytes: concatenate(chunks), seconds };
}

export async function openResponse(
  { spec, client }: Keyholder,
  asked: ClipsHeader,
  bytes: Uint8Array,
  source: string,
): Promise<number[][]> {
  const response = await openMessage(RESPONSE, spec, [bytes], source);
  checkSameKey(response, asked.key, 'the request');
  if (response.header.request !== asked.request || response.header.clips !== asked.clips) {
    throw new InputError(`${source}: answers another request`);
  }
  const { value: result } = await response.records.next();
  return blaming(source, () => decryptRounded(client, result, asked.clips));
}

/**
 * The low bits of a decryption are its noise, which with the ciphertext gives the secret key away. So logits that
 * another party computed are rounded to multiples of a power of two. That is a mitigation, and proves nothing.
 */
export function decryptRounded(client: Client, result: Uint8Array, count: number): number[][] {
  const grid = 2 ** Math.floor(Math.log2(client.spec.tolerance / GRID_STEPS));
  // Adding 0 turns −0, which would tell the noise's sign, into 0.
  return client.decrypt(result, count).map((logits) => logits.map((logit) => Math.round(logit / grid) * grid + 0));
}
