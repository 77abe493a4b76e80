// Compiles the TypeScript into an empty dist/, makes the command executable, and bundles what a browser loads.
import { execSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

const BROWSER = { bundle: true, minify: true, target: 'es2023', logLevel: 'warning' };

/** The licences of bundled packages, which ask to go with every copy. */
function notice(packages) {
  const licences = packages.map((name) => {
    const folders = createRequire(import.meta.url).resolve.paths(name);
    const licence = folders.map((folder) => join(folder, name, 'LICENSE')).find(existsSync);
    return `${name}\n\n${readFileSync(licence, 'utf8')}`;
  });
  return `/*! This file holds copies of other packages.\n\n${licences.join('\n')}*/`;
}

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

await build({
  ...BROWSER,
  entryPoints: ['client/browser/index.ts'],
  format: 'esm',
  define: { WORKER_SOURCE: JSON.stringify(worker.outputFiles[0].text) },
  footer: { js: notice(['node-seal', 'zod', 'fflate', '@noble/hashes']) },
  outfile: 'dist/browser/client.js',
});

/** The page loads the library as /client.js. Of the readers it takes only what it calls, which needs nothing of Node. */
const pageImports = {
  name: 'page-imports',
  setup({ onResolve }) {
    onResolve({ filter: /client\/browser\/index\.js$/ }, () => ({ path: './client.js', external: true }));
    onResolve({ filter: /^node:/ }, () => ({ external: true, sideEffects: false }));
    onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
      const source = join(resolveDir, path.replace(/js$/, 'ts'));
      return existsSync(source) ? { path: source, sideEffects: false } : undefined;
    });
  },
};
const page = await build({
  ...BROWSER,
  entryPoints: ['web/page.ts', 'web/page.css', 'web/index.html'],
  format: 'esm',
  loader: { '.html': 'copy' },
  alias: { 'csv-parse/sync': 'csv-parse/browser/esm/sync' },
  plugins: [pageImports],
  footer: { js: notice(['zod', '@noble/hashes', 'csv-parse']) },
  outdir: 'dist/browser',
  metafile: true,
});
const stray = page.metafile.outputs['dist/browser/page.js'].imports.find(({ path }) => path !== './client.js');
if (stray) throw new Error(`web/page.ts uses code that needs ${stray.path}, which a browser does not have`);

await build({
  ...BROWSER,
  entryPoints: ['web/pose-worker.ts'],
  format: 'esm',
  footer: { js: '/*! This file holds a copy of @litertjs/core, by Google, under the Apache License 2.0. */' },
  outdir: 'dist/browser',
});
await build({ ...BROWSER, entryPoints: ['web/start.js'], target: 'es2015', outdir: 'dist/browser' });
