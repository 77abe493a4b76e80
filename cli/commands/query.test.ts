import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { loadReference } from '../../model/testing/reference.js';
import { compile } from '../../server/compiled/deployment.js';
import { startDaemon } from '../../server/testing/processes.js';
import { cliError, cliJson } from '../testing/run.js';

const scratch = scratchFolders();

test('a query over HTTP gives the reference logits, and the server ends cleanly', async () => {
  const { model, folder, logits } = loadReference('pruned-odd');
  const { server } = await compile({ model, out: scratch(), batch: logits.length });
  const [tokens, home] = [join(scratch(), 'tokens.txt'), scratch()];
  writeFileSync(tokens, '\ufeff# the clinic\r\nfirst-0123456789abcdef\r\n\r\nsecond-0123456789abcdef\r\n');
  const { url, store, stop } = await startDaemon(['serve', '--server', server, '--port', 0, '--token-file', tokens]);

  const querying = ['query', '--url', url, '--data', join(folder, 'input.npy')];
  const env = { XDG_DATA_HOME: home, CRYPTOGCN_TOKEN: 'second-0123456789abcdef' };
  const { predictions, keys } = await cliJson(querying, { env });
  expectLogits(predictions, logits);
  expect(keys.startsWith(home) && existsSync(join(keys, 'secret.key'))).toBe(true);
  expect(await cliError([...querying, '--token', 'third'], { env })).toMatch(/does not know the bearer token/);
  expect(await cliError(querying, { env: { XDG_DATA_HOME: home } })).toMatch(
    /give --token-file or set CRYPTOGCN_TOKEN/,
  );
  writeFileSync(tokens, env.CRYPTOGCN_TOKEN);
  await cliJson([...querying, '--token-file', tokens, '--limit', 1], { env: { XDG_DATA_HOME: home } });

  expect((await stop('SIGINT')).code).toBe(0);
  expect(existsSync(store)).toBe(false);
});
