/** Release 0.1.0 itself, built from the repository's history, as a client of today's server. */
import { execFile, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { expectLogits } from '../../he/testing/run.js';
import { loadModel } from '../../model/model.js';
import { compile } from '../../server/compiled/deployment.js';
import { serve } from '../../server/serve.js';

const COMMIT = '8562076';
const run = promisify(execFile);
const scratch = scratchFolders();
const hasHistory = spawnSync('git', ['cat-file', '-e', COMMIT], { cwd: packageRoot }).status === 0;

describe.skipIf(!hasHistory)(`the release (needs git, and the commit ${COMMIT})`, () => {
  const [release, files] = [scratch(), scratch()];
  const command = (...args) =>
    run(process.execPath, [join(release, 'dist', 'cli', 'main.js'), ...args, '--json'], { cwd: files });

  beforeAll(async () => {
    cpSync(join(packageRoot, 'run', 'release', 'fixtures', '0.1.0'), files, { recursive: true });
    const archive = join(release, 'source.tar');
    await run('git', ['archive', '--output', archive, COMMIT], { cwd: packageRoot });
    await run('tar', ['-xf', archive], { cwd: release });
    const modules = realpathSync(join(packageRoot, 'node_modules'));
    symlinkSync(modules, join(release, 'node_modules'));
    await run(join(modules, '.bin', 'tsc'), ['--noCheck', '--declaration', 'false'], { cwd: release });
  });

  test('its query gets the logits from a server that it compiled', async () => {
    const running = await serve({ server: join(files, 'compiled'), port: 0 });
    try {
      const { stdout } = await command('query', '--url', running.url, '--keys', 'new-keys', '--data', 'clips.csv');
      const { predictions } = JSON.parse(readFileSync(join(files, 'decrypted.json'), 'utf8'));
      expectLogits(
        JSON.parse(stdout).predictions,
        predictions.map(({ logits }) => logits),
        { tolerance: 0.05 },
      );
    } finally {
      await running.close();
    }
  });

  test('it refuses a client.json of the compact form by its version', async () => {
    const { client } = await compile({
      model: await loadModel(join(files, 'pruned/model.safetensors')),
      out: scratch(),
    });
    await expect(command('keygen', '--client', client, '--out', scratch())).rejects.toThrow(/has format version 3/);
  });
});
