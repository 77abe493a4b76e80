import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { packageRoot } from '../../common/package.js';
import { runCommandLine } from '../run.js';

/** Starts the built command in a process of its own. `finished` resolves to `{ code, stdout, stderr }`. */
export function startCli(args, { env = {}, cwd = undefined } = {}) {
  const main = join(packageRoot, 'dist', 'cli', 'main.js');
  const child = spawn(process.execPath, [main, ...args.map(String)], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const finished = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })));
  return { child, output, finished };
}

export const runCli = (args, options?) => startCli(args, options).finished;

/** Runs with --json, expects success, and returns the parsed result. */
export async function cliJson(args, options?) {
  const { code, stdout, stderr } = await runCli([...args, '--json'], options);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Expects a clean failure, with nothing on stdout and no stack trace, and returns the message. */
export async function cliError(args, options?) {
  const { code, stdout, stderr } = await runCli(args, options);
  expect({ code, stdout }, stderr).toEqual({ code: 1, stdout: '' });
  expect(stderr).not.toMatch(/^\s+at /m);
  return stderr;
}

/** Runs these commands in this process, which is quicker. A call gives `{ refused, stderr }` with the result's fields. */
export function commandsHere(...commands) {
  return async (...args) => {
    const output = { stdout: '', stderr: '' };
    for (const name of Object.keys(output)) {
      vi.spyOn(process[name], 'write').mockImplementation((text) => {
        output[name] += text;
        return true;
      });
    }
    vi.spyOn(process.stdout, 'on').mockReturnThis();
    await runCommandLine(commands, [...args.map(String), '--json']).finally(() => vi.restoreAllMocks());
    const refused = process.exitCode === 1;
    process.exitCode = undefined;
    return { refused, stderr: output.stderr, ...JSON.parse(output.stdout || '{}') };
  };
}
