/** The four kinds of container. Given the client's spec, a header fixes how many records follow and how long each can be. */
import { z } from 'zod';
import { sum } from '../../common/arrays.js';
import type { Chunks } from '../../common/chunks.js';
import { InputError } from '../../common/errors.js';
import { type ClientSpec, clipsPerPass } from '../client-spec.js';
import { inputBytes, keyBytes, resultBytes, secretKeyBytes } from '../seal/records.js';
import type { ClientFile } from './client-file.js';
import { ContainerReader, ContentError, encodeContainer, MAX_OPENING_BYTES, RECORD_OVERHEAD } from './container.js';
import { idSchema, shortId } from './ids.js';

const NOUNS = {
  'secret-key': 'a secret key',
  'evaluation-keys': 'evaluation keys',
  request: 'a request',
  response: 'a response',
};

const kindSchema = z.object({ kind: z.enum(['secret-key', 'evaluation-keys', 'request', 'response']) });
const keyHeaderSchema = z.object({ model: idSchema, key: idSchema });
const clipsHeaderSchema = keyHeaderSchema.extend({ request: idSchema, clips: z.int32().min(1) });

export type KeyHeader = z.infer<typeof keyHeaderSchema>;
export type ClipsHeader = z.infer<typeof clipsHeaderSchema>;

export interface MessageKind<Header extends KeyHeader> {
  name: keyof typeof NOUNS;
  schema: z.ZodType<Header>;
  /** What one record is. */
  item: string;
  /** Runs of records. `maxBytes` is the size of one that is not compressed. */
  layout(spec: ClientSpec, header: Omit<Header, 'model' | 'key' | 'request'>): { count: number; maxBytes: number }[];
}

export function passCount(spec: ClientSpec, clips: number): number {
  return Math.ceil(clips / clipsPerPass(spec));
}

export const SECRET_KEY: MessageKind<KeyHeader> = {
  name: 'secret-key',
  schema: keyHeaderSchema,
  item: 'key',
  layout: (spec) => [{ count: 1, maxBytes: secretKeyBytes(spec) }],
};

/** A record for each of the spec's `keySteps`, in their order. */
export const EVALUATION_KEYS: MessageKind<KeyHeader> = {
  name: 'evaluation-keys',
  schema: keyHeaderSchema,
  item: 'key',
  layout: (spec) => spec.keySteps.map((step) => ({ count: 1, maxBytes: keyBytes(spec, step) })),
};

/** The ciphertexts of each pass in turn. Every pass but the last is full. */
export const REQUEST: MessageKind<ClipsHeader> = {
  name: 'request',
  schema: clipsHeaderSchema,
  item: 'ciphertext',
  layout: (spec, { clips }) => [
    { count: passCount(spec, clips) * spec.packing.ciphertexts, maxBytes: inputBytes(spec) },
  ],
};

/** One ciphertext for each pass, under the header of its request. */
export const RESPONSE: MessageKind<ClipsHeader> = {
  name: 'response',
  schema: clipsHeaderSchema,
  item: 'ciphertext',
  layout: (spec, { clips }) => [{ count: passCount(spec, clips), maxBytes: resultBytes(spec) }],
};

export interface Message<Header> {
  source: string;
  header: Header;
  /** The most that the whole can be. */
  maxBytes: number;
  /** Each is checked before it is given. That nothing follows the last is checked before the last is given. */
  records: AsyncGenerator<Uint8Array>;
}

export function maxMessageBytes(layout: { count: number; maxBytes: number }[]): number {
  return MAX_OPENING_BYTES + sum(layout.map(({ count, maxBytes }) => count * (RECORD_OVERHEAD + maxBytes)));
}

export function kindOf(header: unknown): keyof typeof NOUNS | undefined {
  return kindSchema.safeParse(header).data?.kind;
}

/** Reads the header, and refuses another kind or another model. */
export async function openMessage<Header extends KeyHeader>(
  kind: MessageKind<Header>,
  spec: ClientFile,
  chunks: Chunks,
  source: string,
): Promise<Message<Header>> {
  const reader = new ContainerReader(chunks, source);
  const stored = await reader.header(NOUNS[kind.name]);
  const found = kindOf(stored);
  if (found !== kind.name) {
    const cause = `expected ${NOUNS[kind.name]}, got ${found ? NOUNS[found] : 'an unknown kind of file'}`;
    throw new ContentError('invalid', source, cause);
  }
  const { data: header, error } = kind.schema.safeParse(stored);
  if (error) {
    const [{ path, message }] = error.issues;
    throw new ContentError('invalid', source, `the header: ${path.join('.')}: ${message}`);
  }
  if (header.model !== spec.model) {
    const cause = `wrong model: made for the compiled model ${shortId(header.model)}, but this is ${shortId(spec.model)}`;
    throw new ContentError('wrong_model', source, cause);
  }
  const layout = kind.layout(spec, header);
  const total = sum(layout.map(({ count }) => count));
  async function* records() {
    let taken = 0;
    for (const { count, maxBytes } of layout) {
      for (let index = 0; index < count; index++) {
        const bytes = await reader.record(maxBytes, `${kind.item} ${++taken} of ${total}`);
        if (taken === total) await reader.end();
        yield bytes;
      }
    }
    if (total === 0) await reader.end();
  }
  return { source, header, maxBytes: maxMessageBytes(layout), records: records() };
}

export function checkSameKey({ source, header }: Message<KeyHeader>, key: string, holder: string): void {
  if (header.key === key) return;
  const cause = `wrong key: made with the key ${shortId(header.key)}, but ${holder} is of the key ${shortId(key)}`;
  throw new ContentError('wrong_key', source, cause);
}

/** Checks every record and keeps none, so that damage is found before long work. */
export async function verify<Header>({ header, records }: Message<Header>): Promise<Header> {
  while (!(await records.next()).done);
  return header;
}

export function encodeMessage<Header extends KeyHeader>(
  kind: MessageKind<Header>,
  header: Header,
  records: Chunks,
): AsyncGenerator<Uint8Array> {
  return encodeContainer({ kind: kind.name, ...header }, records);
}

/** Adds the file's name to a complaint about one of its SEAL objects. */
export function blaming<Result>(source: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof InputError ? new InputError(`${source}: ${cause.message}`, { cause }) : cause;
  }
}
