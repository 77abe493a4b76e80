import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../common/package.js';
import { loadAddon } from './addon.js';

const PROGRAM = `
const { chooseEngine } = await import('./he/evaluator.js');
console.log(chooseEngine(undefined, { onNotice: console.log }), chooseEngine('native'));`;

function enginesWith(env) {
  const options = { cwd: join(packageRoot, 'dist'), env: { ...process.env, CRYPTOGCN_ISA: 'portable', ...env } };
  return execFileSync(process.execPath, ['--input-type=module', '-e', PROGRAM], options).toString();
}

test('where fused multiply-adds run in software, node-seal is taken and the reason given', (context) => {
  const hasGlibc = process.report.getReport().header.glibcVersionRuntime;
  context.skip(!hasGlibc || !loadAddon()?.instructionSets().includes('avx2'), 'needs glibc on x86-64 with FMA');
  expect(enginesWith({})).toBe('native native\n');
  // This makes glibc behave as on a processor without the instruction.
  const withoutFma = enginesWith({ GLIBC_TUNABLES: 'glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2' });
  expect(withoutFma).toMatch(/no fused multiply-add.*runs on node-seal.*\nseal native\n$/);
});
