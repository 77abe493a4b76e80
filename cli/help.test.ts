import { expect, test } from 'vitest';
import { runCli } from './testing/run.js';

test('every command has help with an example and --json', async () => {
  const names = [...(await runCli(['--help'])).stdout.matchAll(/^ {2}cryptogcn (\w+)/gm)].map(([, name]) => name);
  expect(names).toEqual(expect.arrayContaining(['train', 'prune', 'import', 'plan', 'predict', 'evaluate', 'demo']));
  for (const name of new Set(names)) {
    expect((await runCli([name, '--help'])).stdout).toMatch(
      new RegExp(`--json[\\s\\S]*Examples:\\s+cryptogcn ${name}`),
    );
  }
});
