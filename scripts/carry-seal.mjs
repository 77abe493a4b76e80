// Copies the build of node-seal that Node runs, unchanged and with its types and licence, to where the code in
// dist/ finds it. It takes 2 MB. The whole package takes 67 MB, in sixteen builds and their source maps.
import { cpSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname } from 'node:path';

const KEPT = /^(package\.json|LICENSE|allows_wasm_node_umd\.js|.*\.d\.ts)$/;

const source = dirname(createRequire(import.meta.url).resolve('node-seal/package.json'));
const target = new URL('../dist/node_modules/node-seal', import.meta.url);

rmSync(target, { recursive: true, force: true });
cpSync(source, target, {
  recursive: true,
  filter: (path) => KEPT.test(basename(path)) || statSync(path).isDirectory(),
});
