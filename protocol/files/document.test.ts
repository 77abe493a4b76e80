import { expect, test } from 'vitest';
import { z } from 'zod';
import { decodeDocument, encodeDocument } from './document.js';
import { sha256 } from './ids.js';

const kind = { name: 'point', noun: 'a point', schema: z.object({ y: z.number(), x: z.array(z.unknown()) }) };
const body = { y: 0.5, x: [{ b: 1, a: 2 }] };
const stored = JSON.parse(encodeDocument(kind, body));

test('the checksum of version 1 is of the other members, sorted and without spaces', () => {
  const checksum = sha256('{"formatVersion":1,"kind":"point","x":[{"a":2,"b":1}],"y":0.5}');
  expect(stored).toEqual({ formatVersion: 1, kind: 'point', checksum, ...body });
  expect(decodeDocument(kind, Object.fromEntries(Object.entries(stored).reverse()), 'f')).toEqual(body);
});

test.each([
  [{ ...stored, y: 0.6 }, 'f: damaged or edited'],
  [{ ...stored, z: 1 }, 'f: damaged or edited'],
  [{ ...stored, kind: 'line' }, 'f: expected a point'],
  [[], 'f: expected a point'],
  [{ ...stored, x: JSON.parse('['.repeat(9999) + ']'.repeat(9999)) }, 'f: expected a point'],
  [{ ...stored, formatVersion: 4 }, 'Upgrade'],
  [JSON.parse(encodeDocument(kind, { ...body, y: 'a' })), 'f: y: expected number'],
])('refusal %# names its cause', (value, message) => {
  expect(() => decodeDocument(kind, value, 'f')).toThrow(message);
});
