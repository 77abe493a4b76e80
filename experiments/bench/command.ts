/** Runs a command of any build in a new process. Commands and their JSON are what every release has in common. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { z } from 'zod';
import { CryptoGcnError, messageOf } from '../../common/errors.js';
import { parseJson, readJson } from '../../common/json.js';
import { packageRoot } from '../../common/package.js';
import { validate } from '../../common/schema.js';

const HOOK = pathToFileURL(join(packageRoot, 'dist', 'experiments', 'bench', 'usage-hook.js')).href;

/** Of a whole process, from Node's start to its end. */
export const usageSchema = z.object({ seconds: z.number(), cpuSeconds: z.number(), peakMemoryBytes: z.number() });

export interface CommandSetting {
  /** The build's folder, which holds dist/. */
  root: string;
  /** Where the commands run. It holds their cache too, so no build profits from another's. */
  folder: string;
  threads?: number;
}

export async function runCommand<Schema extends z.ZodType>(setting: CommandSetting, args: string[], schema: Schema) {
  const { root, folder, threads } = setting;
  const usageFile = join(folder, 'usage.json');
  const env = {
    ...process.env,
    CRYPTOGCN_CACHE: join(folder, 'cache'),
    CRYPTOGCN_USAGE_FILE: usageFile,
    ...(threads && { CRYPTOGCN_THREADS: String(threads) }),
  };
  const line = ['--import', HOOK, join(root, 'dist', 'cli', 'main.js'), ...args, '--json'];
  const source = `"${args[0]}" of the build in ${root}`;
  const { stdout } = await promisify(execFile)(process.execPath, line, { cwd: folder, env }).catch((cause) => {
    throw new CryptoGcnError(`${source} failed: ${messageOf(cause)}`, { cause });
  });
  return {
    result: validate(schema, parseJson(stdout, source), source),
    usage: validate(usageSchema, await readJson(usageFile), usageFile),
  };
}
