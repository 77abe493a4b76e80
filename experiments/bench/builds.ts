/** The builds that the benchmark runs: this checkout, and any other commit of its repository. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InputError, messageOf } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import type { Observer } from '../../common/progress.js';
import { benchFolder, inScratchFolder } from './scratch.js';

const run = promisify(execFile);
const git = async (...args: string[]) => (await run('git', args, { cwd: packageRoot })).stdout.trim();

/** Null outside a repository. It ends in "-dirty" where there are changes that are not committed. */
export const ownCommit = () => git('describe', '--always', '--dirty', '--exclude=*').catch(() => null);

export function resolveCommit(ref: string): Promise<string> {
  return git('rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`).catch(() => {
    throw new InputError(`--against: git finds no commit "${ref}" in ${packageRoot}`);
  });
}

/** The folder of a commit with its own dependencies, addon and dist/. It is kept for later runs. */
export async function buildCommit(commit: string, { onNotice }: Observer): Promise<string> {
  const root = join(benchFolder(), commit);
  if (existsSync(root)) return root;
  onNotice?.(`building ${commit.slice(0, 7)} in ${root}, which later runs use again`);
  await inScratchFolder(async (folder) => {
    const [archive, tree] = [join(folder, 'tree.tar'), join(folder, 'tree')];
    await mkdir(tree);
    try {
      await git('archive', '--output', archive, commit);
      await run('tar', ['-xf', archive], { cwd: tree });
      // Its install script compiles the addon, and its prepare script dist/.
      const env = { ...process.env, CRYPTOGCN_REQUIRE_NATIVE: '1' };
      await run('npm', ['ci', '--include=dev', '--no-audit', '--no-fund'], { cwd: tree, env });
      await rename(tree, root);
    } catch (cause) {
      throw new InputError(`--against: ${commit.slice(0, 7)} does not build: ${messageOf(cause)}`, { cause });
    }
  });
  return root;
}
