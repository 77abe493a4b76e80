import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { packageRoot } from '../common/package.js';
import { scratchFolders } from '../common/testing/folders.js';

const scratch = scratchFolders();
const built = (path) => JSON.stringify(pathToFileURL(join(packageRoot, 'dist', path)));

/** Sends the signal once the script has printed. Returns how it ended, and its folder's files before and after. */
async function interrupt(script, signal) {
  const opening = `import { leaveNoDrafts } from ${built('cli/drafts.js')};
    import { writeAtomic } from ${built('common/files.js')};
    import { blocking } from ${built('common/blocking.js')};
    async function* endless() { yield 'half'; console.log('writing'); await new Promise((end) => setTimeout(end, 6e4)); }
    leaveNoDrafts();`;
  const cwd = scratch();
  const child = spawn(process.execPath, ['--input-type=module', '--eval', opening + script], { cwd });
  await once(child.stdout, 'data');
  const before = readdirSync(cwd);
  child.kill(signal);
  const [code, endedBy] = await once(child, 'close');
  return { ending: endedBy ?? code, before, after: readdirSync(cwd) };
}

const draft = [expect.stringMatching(/\.tmp$/)];

test.for(['SIGINT', 'SIGTERM'])('%s during a write ends the command, and leaves no draft', async (signal) => {
  const script = "await writeAtomic('out', endless());";
  expect(await interrupt(script, signal)).toEqual({ ending: signal, before: draft, after: [] });
});

test('a command that winds down by itself is left to, and leaves no draft either', async () => {
  const script =
    "process.once('SIGINT', () => setTimeout(() => process.exit(3))); await writeAtomic('out', endless());";
  expect(await interrupt(script, 'SIGINT')).toEqual({ ending: 3, before: draft, after: [] });
});

test('between writes, Ctrl-C ends even work that blocks the thread', async () => {
  const script =
    "await writeAtomic('out', 'whole'); console.log('working'); for (const end = Date.now() + 6e4; Date.now() < end;);";
  expect(await interrupt(script, 'SIGINT')).toEqual({ ending: 'SIGINT', before: ['out'], after: ['out'] });
});

test('a command that winds down by itself is ended at once during work that blocks it, and left to afterwards', async () => {
  const listen = "process.on('SIGTERM', () => process.exit(3));";
  const during =
    "await blocking(async () => { console.log('set-up'); for (const end = Date.now() + 6e4; Date.now() < end;); });";
  const after = "await blocking(async () => {}); console.log('done'); setTimeout(() => {}, 6e4);";
  expect(await interrupt(listen + during, 'SIGTERM')).toMatchObject({ ending: 'SIGTERM' });
  expect(await interrupt(listen + after, 'SIGTERM')).toMatchObject({ ending: 3 });
});
