/** The client.json of release 0.1.0 has 109 bits at N = 4096, which only the standard of 2018 allows. */
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { reach } from '../../client/connect.js';
import { packageRoot } from '../../common/package.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { listen } from '../../server/testing/processes.js';
import { NODE } from '../client/platform.js';

const scratch = scratchFolders();
const released = join(packageRoot, 'run', 'release', 'fixtures', '0.1.0');
const client = join(released, 'compiled', 'client.json');

async function offer(options) {
  const port = await listen(createServer((_, response) => response.end(readFileSync(client))));
  const onNotice = vi.fn();
  const { security } = await reach(NODE, `http://127.0.0.1:${port}`, { keys: scratch(), ...options, onNotice });
  return { ...security, said: onNotice.mock.calls.join() };
}

test('weaker limits that only the server vouches for are called insecure', async () => {
  const { said, warning, ...security } = await offer({});
  expect(security).toMatchObject({ securityBits: 123, insecure: true });
  expect(said).toBe(warning);
  expect(warning).toMatch(/^INSECURE: .*any server can offer.*109 bits.*--client/);
});

test.for([
  ['a pinned file', { client }],
  ['keys that exist', { keys: join(released, 'keys') }],
])('with %s they keep their level, and a note', async ([, options]) => {
  const { said, ...security } = await offer(options);
  expect(security).toEqual({ securityBits: 128, insecure: false, note: said });
  expect(said).not.toMatch(/INSECURE/);
});
