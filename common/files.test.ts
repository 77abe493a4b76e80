import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readBytes, writeAtomic } from './files.js';
import { scratchFolders } from './testing/folders.js';

const folder = scratchFolders();

test('a write that fails half way leaves the old file, and no draft', async () => {
  const here = folder();
  const path = join(here, 'result');
  await writeAtomic(path, 'old');
  function* failing() {
    yield Buffer.from('new');
    throw new Error('stopped');
  }
  await expect(writeAtomic(path, failing(), { overwrite: true })).rejects.toThrow('stopped');
  expect(readFileSync(path, 'utf8')).toBe('old');
  expect(readdirSync(here)).toEqual(['result']);
});

test('chunks of any size are written whole and in order', async () => {
  const path = join(folder(), 'result');
  const chunks = [3, 0, 2e6, 1, 7e5, 7e5, 3e6, ...Array(300).fill(5)].map((length, at) => Buffer.alloc(length, at));
  await writeAtomic(path, chunks);
  expect(readFileSync(path).equals(Buffer.concat(chunks))).toBe(true);
  await writeAtomic(path, [], { overwrite: true });
  expect(statSync(path).size).toBe(0);
});

test('of two writers that may not overwrite, one wins', async () => {
  const path = join(folder(), 'key');
  const results = await Promise.allSettled(['a', 'b'].map((text) => writeAtomic(path, text, { mode: 0o600 })));
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
  expect(readFileSync(path, 'utf8')).toBe(results[0].status === 'fulfilled' ? 'a' : 'b');
  expect(statSync(path).mode & 0o777).toBe(0o600);
});

test('a failure names the path and the cause', async () => {
  const here = folder();
  await expect(readBytes(join(here, 'absent'))).rejects.toThrow(/absent: no such file or folder$/);
  await expect(readBytes(here)).rejects.toThrow(/expected a file, got a folder$/);
});
