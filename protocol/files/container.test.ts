import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chunks, range } from '../../common/arrays.js';
import { collect, flipped } from '../../server/testing/deployment.js';
import { ContainerReader, ContentError, encodeContainer } from './container.js';

const records = [Buffer.from('abc'), Buffer.alloc(0), Buffer.from('defg')];
const file = await collect(encodeContainer({ a: 1 }, records));

async function read(parts, count = records.length) {
  const reader = new ContainerReader(parts, 'f');
  const found = [await reader.header('a request')];
  for (const index of range(count)) found.push(Buffer.from(await reader.record(50, `record ${index}`)));
  await reader.end();
  return found;
}

test('version 1 is laid out as documented', async () => {
  const sealed = (...parts) => Buffer.concat([...parts, createHash('sha256').update(Buffer.concat(parts)).digest()]);
  const expected = sealed(sealed(Buffer.from('CRYPTGCN\x01\0\0\0\x07\0\0\0{"a":1}')), Buffer.from('\x03\0\0\0abc'));
  expect(await collect(encodeContainer({ a: 1 }, [records[0]]))).toEqual(expected);
  expect(await read([expected], 1)).toEqual([{ a: 1 }, records[0]]);
});

test('records come back however the stream is cut up', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.uint8Array({ maxLength: 50 })),
      fc.integer({ min: 1, max: 99 }),
      async (given, size) => {
        const parts = chunks([...(await collect(encodeContainer('h', given)))], size).map((part) => Buffer.from(part));
        expect(await read(parts, given.length)).toEqual(['h', ...given.map((bytes) => Buffer.from(bytes))]);
      },
    ),
    { seed: 1 },
  ));

test('no cut and no changed byte goes unnoticed', async () => {
  for (const at of range(file.length)) {
    await expect(read([file.subarray(0, at)])).rejects.toThrow(
      at === 0 ? /empty/ : `truncated: it ends after ${at} bytes`,
    );
    await expect(read([flipped(file, at)])).rejects.toThrow(/damaged|truncated/);
  }
});

test('a record from another file, a longer record and more bytes are refused', async () => {
  const other = await collect(encodeContainer({ a: 2 }, records));
  await expect(read([file.subarray(0, -40), other.subarray(-40)])).rejects.toThrow('f: record 2: damaged');
  await expect(read(encodeContainer({}, [Buffer.alloc(51)]))).rejects.toThrow('claims 51 bytes, where at most 50');
  await expect(read([file, Buffer.of(0)])).rejects.toSatisfy(
    (error) => error instanceof ContentError && error.fault === 'oversized',
  );
});

test('a later version asks for an upgrade', async () => {
  await expect(read([flipped(file, 8)])).rejects.toThrow(/format version 5; .* Upgrade/);
});
