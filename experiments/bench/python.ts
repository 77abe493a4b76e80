/** Runs the benchmark's Python scripts, which read a job as JSON on stdin and print their result as JSON. */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import type { z } from 'zod';
import { CryptoGcnError } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import { packageRoot } from '../../common/package.js';
import { validate } from '../../common/schema.js';

/** The first of the interpreters that can import a module. */
export function pythonWith(module: string, pythons: readonly string[]): string | undefined {
  return pythons.find((python) => spawnSync(python, ['-c', `import ${module}`]).status === 0);
}

export function runPython<Schema extends z.ZodType>(
  python: string,
  script: string,
  job: { threads: number },
  schema: Schema,
): z.output<Schema> {
  const { status, stdout, stderr } = spawnSync(python, [join(packageRoot, 'experiments', 'bench', script)], {
    input: JSON.stringify(job),
    env: { ...process.env, OMP_NUM_THREADS: String(job.threads) },
    encoding: 'utf8',
  });
  if (status !== 0) throw new CryptoGcnError(`${script} failed on ${python}: ${stderr}`);
  return validate(schema, parseJson(stdout, script), script);
}
