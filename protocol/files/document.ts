/** The JSON files of a deployment. Each has a format version, a kind, and a checksum of its other members. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { checkFormatVersion, validate } from '../../common/schema.js';
import { canonicalJson, sha256 } from './ids.js';

const NEWEST_VERSION = 3;

/** No document nests deeper, and one that did could overflow the stack on its way to a checksum. */
const MAX_DEPTH = 32;

const envelopeSchema = z.looseObject({
  formatVersion: z.int().min(1),
  kind: z.string(),
  checksum: z.string(),
});

export interface DocumentKind<Body> {
  name: string;
  /** As in "expected …". */
  noun: string;
  schema: z.ZodType<Body>;
  /** The lowest format version whose readers understand this body. By default 1. */
  version?(body: Body): number;
}

/** A member a line. */
export function encodeDocument<Body extends object>(kind: DocumentKind<Body>, body: Body): string {
  const opening = { formatVersion: kind.version?.(body) ?? 1, kind: kind.name };
  const checksum = sha256(canonicalJson({ ...opening, ...body }));
  const lines = Object.entries({ ...opening, checksum, ...body })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  "${name}": ${JSON.stringify(value)}`);
  return `{\n${lines.join(',\n')}\n}\n`;
}

export function decodeDocument<Body>(kind: DocumentKind<Body>, value: unknown, source: string): Body {
  checkFormatVersion(value, NEWEST_VERSION, source);
  const envelope = envelopeSchema.safeParse(value);
  if (envelope.data?.kind !== kind.name || !nestsWithin(value, MAX_DEPTH)) {
    throw new InputError(`${source}: expected ${kind.noun}; it is another kind of file, or damaged`);
  }
  const { checksum, ...content } = envelope.data;
  if (checksum !== sha256(canonicalJson(content))) {
    throw new InputError(`${source}: damaged or edited: its checksum does not match`);
  }
  return validate(kind.schema, content, source);
}

function nestsWithin(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((member) => nestsWithin(member, depth - 1));
}
