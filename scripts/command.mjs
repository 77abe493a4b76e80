#!/usr/bin/env node
// The installed `cryptogcn`. A copy that came from git with --ignore-scripts has no dist/, so its first run does what
// npm's "prepare" step would have done.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const main = new URL('../dist/cli/main.js', import.meta.url);

/** In a copy, so that the build's tools go away with it, and so that dist/ appears whole. */
function compile() {
  const copy = mkdtempSync(join(root, '.build-'));
  try {
    for (const name of readdirSync(root).filter((name) => !/^(\.|node_modules$)/.test(name))) {
      cpSync(join(root, name), join(copy, name), { recursive: true });
    }
    const npm = (words) => execSync(`npm ${words} --prefix . --global=false`, { cwd: copy, stdio: ['ignore', 2, 2] });
    npm('install --ignore-scripts --include=dev --prefer-offline --no-audit --no-fund --loglevel error');
    npm('run --silent build');
    if (!existsSync(main)) renameSync(join(copy, 'dist'), join(root, 'dist'));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

if (!existsSync(main)) {
  console.error('cryptogcn: this copy is not compiled yet; fetching TypeScript with npm and compiling it, once');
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
