// Compiles the TypeScript into an empty dist/, makes the command executable, and bundles what a browser loads.
import { execSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

/** Their licences ask to go with every copy. */
const BUNDLED = ['node-seal', 'zod', 'fflate', '@noble/hashes'];

const BROWSER = { bundle: true, minify: true, target: 'es2023', logLevel: 'warning' };

rmSync('dist', { recursive: true, force: true });
execSync('tsc', { stdio: ['ignore', 2, 2] });
chmodSync('dist/cli/main.js', 0o755);

const worker = await build({
  ...BROWSER,
  entryPoints: ['client/browser/worker.ts'],
  alias: { 'node-seal/allows_wasm_node_umd.js': 'node-seal/allows_wasm_worker_es.js' },
  // SEAL's WebAssembly is within its script, which has no use for an address of its own.
  define: { 'import.meta.url': 'self.location.href' },
  write: false,
});

const licences = BUNDLED.map((name) => {
  const folders = createRequire(import.meta.url).resolve.paths(name);
  const licence = folders.map((folder) => join(folder, name, 'LICENSE')).find(existsSync);
  return `${name}\n\n${readFileSync(licence, 'utf8')}`;
});
await build({
  ...BROWSER,
  entryPoints: ['client/browser/index.ts'],
  format: 'esm',
  define: { WORKER_SOURCE: JSON.stringify(worker.outputFiles[0].text) },
  footer: { js: `/*! This file holds copies of other packages.\n\n${licences.join('\n')}*/` },
  outfile: 'dist/browser/client.js',
});
