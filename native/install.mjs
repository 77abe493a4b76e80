// Sees that there is an addon which is current and loads: in this package, or in the user's cache where the package
// cannot be written. Without one the product runs on node-seal and WebAssembly, so npm's install does not fail for
// it, unless CRYPTOGCN_REQUIRE_NATIVE=1.
//
//   --first-use   for addon.ts: prints { path } or { cause }, and does not repeat a compilation that has failed
//   --portable    for a tarball: ignores CXXFLAGS and LDFLAGS, which may suit only this machine
//   --out FILE    only compiles, as with a sanitizer or for another processor
import { spawnSync } from 'node:child_process';
import { accessSync, constants, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { BuildError, compile, findCompiler, fingerprint } from './compile.mjs';

const script = fileURLToPath(import.meta.url);
const { values: options } = parseArgs({
  options: { 'first-use': { type: 'boolean' }, portable: { type: 'boolean' }, out: { type: 'string' } },
});
if (options.portable) Object.assign(process.env, { CXXFLAGS: '', LDFLAGS: '' });

// Exiting runs the handlers that remove unfinished files.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

const sources = fingerprint();
const cache = process.env.CRYPTOGCN_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cryptogcn');
const inPackage = join(dirname(script), 'build', 'Release');
const inCache = resolve(cache, 'addon', `${process.platform}-${process.arch}-${sources}`);
const folders = options.portable ? [inPackage] : [inPackage, inCache];
const addonIn = (folder) => join(folder, 'cryptogcn.node');

function readRecord(path) {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return {};
  }
}

/** In another process, as a damaged library can crash the one that loads it. */
function loadFailure(path) {
  const probe = 'try { process.dlopen({ exports: {} }, process.argv[1]) } catch (error) { console.log(error.message) }';
  const { stdout, signal } = spawnSync(process.execPath, ['-e', probe, path], { encoding: 'utf8' });
  return signal ?? stdout.trim().split('\n')[0].replaceAll(`${path}: `, '');
}

function isCurrent(folder) {
  const stamp = readRecord(join(folder, 'stamp.json'));
  const bytes = stamp.sources === sources && statSync(addonIn(folder), { throwIfNoEntry: false })?.size;
  return bytes === stamp.bytes && !loadFailure(addonIn(folder));
}

function isWritable(folder) {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

async function provide() {
  const current = folders.find(isCurrent);
  if (current) return addonIn(current);
  // A tarball is better off with no addon than with one that does not match its sources.
  if (options.portable) rmSync(addonIn(inPackage), { force: true });
  const compiler = findCompiler();
  const folder = folders.find(isWritable);
  if (!folder)
    throw new BuildError(`neither this package nor ${cache} can be written. Set CRYPTOGCN_CACHE to a folder`);

  const attempt = JSON.stringify([sources, compiler]);
  const failureFile = join(folder, 'failure.json');
  const earlier = readRecord(failureFile);
  if (options['first-use'] && earlier.attempt === attempt) throw new BuildError(earlier.cause);

  console.error('cryptogcn: compiling the native addon, once; this takes up to a minute');
  const draft = join(folder, `${process.pid}.tmp`);
  process.once('exit', () => rmSync(draft, { force: true }));
  try {
    await compile(compiler, draft);
    const failure = loadFailure(draft);
    if (failure) {
      throw new BuildError(`what ${compiler.command.join(' ')} builds does not load (${failure}). Set CXX to another`);
    }
  } catch (error) {
    if (error instanceof BuildError) writeFileSync(failureFile, JSON.stringify({ attempt, cause: error.message }));
    throw error;
  }
  const { size } = statSync(draft);
  renameSync(draft, addonIn(folder));
  // Renamed into place, as pnpm's files are links into a store that other projects share.
  writeFileSync(draft, JSON.stringify({ sources, bytes: size }));
  renameSync(draft, join(folder, 'stamp.json'));
  rmSync(failureFile, { force: true });
  return addonIn(folder);
}

try {
  const path = options.out ? await compile(findCompiler(), resolve(options.out)) : await provide();
  if (options['first-use']) console.log(JSON.stringify({ path }));
} catch (error) {
  const cause = process.platform === 'win32' ? error.message : `${error.message}, then run: node "${script}"`;
  if (options['first-use']) {
    console.log(JSON.stringify({ cause }));
  } else {
    console.error(`${error.output ?? ''}cryptogcn: the native addon was not built: ${cause}`);
    const isOptional = ['install', 'prepack'].includes(process.env.npm_lifecycle_event);
    process.exitCode = isOptional && !process.env.CRYPTOGCN_REQUIRE_NATIVE ? 0 : 1;
  }
}
