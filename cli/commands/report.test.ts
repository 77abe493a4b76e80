import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../../common/testing/folders.js';
import { search, writeManifests } from '../../report/testing/manifests.js';
import { cliError, cliJson, runCli } from '../testing/run.js';

const scratch = scratchFolders();

test('it reports on a folder, passes over a benchmark, and replaces nothing unasked', async () => {
  const cwd = scratch();
  writeManifests(cwd, { '2026/manifest.json': search(), 'bench.json': { kind: 'bench' } });
  const line = ['report', '2026', 'bench.json', '--out', 'report.html'];
  const { code, stdout, stderr } = await runCli(line, { cwd });
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: 'Wrote report.html\n' });
  expect(stderr).toMatch(/note: bench.json: passed over/);
  expect(await cliError(line, { cwd })).toMatch(/report.html: already exists/);
  const { figures } = await cliJson([...line, '--svg', 'plots', '--force'], { cwd });
  expect(figures[0]).toBe(join('plots', 'trade-off.svg'));
  expect(readFileSync(join(cwd, figures[0]), 'utf8')).toMatch(/^<svg .*Pareto front/s);
});

test('a path that is empty or given twice is refused', async () => {
  expect(await cliError(['report', 'run', '--out', 'a.html', '--out', 'b.html'])).toMatch(
    /--out is given more than once/,
  );
  expect(await cliError(['report', 'run', '--out', 'a.html', '--svg', ''])).toMatch(/--svg: expected one path/);
});
