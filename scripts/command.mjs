#!/usr/bin/env node
// The installed `cryptogcn`. A copy that came from git with --ignore-scripts has no dist/, so its first run does what
// npm's "prepare" step would have done.
import { execSync } from 'node:child_process';
import { accessSync, constants, cpSync, existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const main = new URL('../dist/cli/main.js', import.meta.url);

/** Large, and of no use to the build. */
const TEST_TOOLS = ['@biomejs/biome', 'playwright-core', 'vitest'];

/** In a copy, which takes the build's tools away with it. TypeScript cannot name types from within a node_modules/. */
function compile() {
  accessSync(root, constants.W_OK);
  const copy = mkdtempSync(join(tmpdir(), 'cryptogcn-build-'));
  const draft = join(root, `dist.${process.pid}.tmp`);
  try {
    for (const name of readdirSync(root).filter((name) => !/^(\.|node_modules$)/.test(name))) {
      cpSync(join(root, name), join(copy, name), { recursive: true });
    }
    const npm = (words) => execSync(`npm ${words} --prefix . --global=false`, { cwd: copy, stdio: ['ignore', 2, 2] });
    npm(`pkg delete ${TEST_TOOLS.map((name) => `devDependencies.${name}`).join(' ')}`);
    npm('install --ignore-scripts --include=dev --prefer-offline --no-audit --no-fund --loglevel error');
    npm('run --silent build');
    cpSync(join(copy, 'dist'), draft, { recursive: true });
    if (!existsSync(main)) renameSync(draft, join(root, 'dist'));
  } finally {
    for (const folder of [copy, draft]) rmSync(folder, { recursive: true, force: true });
  }
}

if (!existsSync(main)) {
  console.error('cryptogcn: this copy is not compiled yet; fetching its build tools with npm and compiling it, once');
  try {
    compile();
  } catch (error) {
    console.error(`cryptogcn: ${error.message.split('\n')[0]}`);
    console.error(
      `Run it once as a user who can write to ${root} and reach npm, or install a tarball from "npm pack".`,
    );
    process.exit(1);
  }
}
await import(main);
