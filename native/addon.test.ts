import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { packageRoot } from '../common/package.js';
import { scratchFolders } from '../common/testing/folders.js';
import { loadAddon } from './addon.js';

const scratch = scratchFolders();
const ADDON = 'native/build/Release/cryptogcn.node';
let root;

/** An installed package of one source file, with a "compiler" that notes each link and hands over the real addon. */
beforeEach((context) => {
  context.skip(!loadAddon() || !existsSync(join(packageRoot, ADDON)), 'needs the native addon');
  root = scratch();
  for (const name of ['install.mjs', 'compile.mjs', 'addon.cc']) {
    cpSync(join(packageRoot, 'native', name), join(root, 'native', name));
  }
  symlinkSync(join(packageRoot, 'node_modules'), join(root, 'node_modules'));
  useCompiler(`cp "${join(packageRoot, ADDON)}" "$output"`);
  vi.stubEnv('CRYPTOGCN_CACHE', join(root, 'cache'));
  vi.stubEnv('CXXFLAGS', '');
});

afterEach(() => vi.unstubAllEnvs());

function useCompiler(link) {
  const script = `case "$*" in *-dumpmachine|*" -c "*) exit;; esac
    for output; do :; done
    echo >> "${root}/links"
    ${link}`;
  writeFileSync(join(root, 'compiler'), script);
  vi.stubEnv('CXX', `/bin/sh ${join(root, 'compiler')}`);
}

const links = () => (existsSync(join(root, 'links')) ? readFileSync(join(root, 'links')).length : 0);

/** What a new process would find: "loaded", or why not. */
async function firstUse() {
  vi.resetModules();
  vi.doMock('../common/package.js', () => ({ packageRoot: root }));
  const fresh = await import('./addon.js');
  return fresh.loadAddon()?.threads() ? 'loaded' : fresh.whyNoAddon();
}

const follow = (advice) => spawnSync(advice.match(/run: (node ".*")/)[1], { shell: true }).status;
const install = (env = {}) =>
  spawnSync(process.execPath, [join(root, 'native', 'install.mjs')], {
    env: { ...process.env, npm_lifecycle_event: 'install', CRYPTOGCN_REQUIRE_NATIVE: '', ...env },
    encoding: 'utf8',
  });

test('where no install script ran, the first use compiles it, and the next does not', async () => {
  expect([await firstUse(), await firstUse(), links()]).toEqual(['loaded', 'loaded', 1]);
});

test('a package that cannot be written gets its addon in the cache', async () => {
  writeFileSync(join(root, 'native', 'build'), '');
  expect([await firstUse(), await firstUse(), links()]).toEqual(['loaded', 'loaded', 1]);
  expect(existsSync(join(root, 'cache', 'addon'))).toBe(true);
});

test.for([
  ['for another system', (path) => writeFileSync(path, Buffer.alloc(readFileSync(path).length))],
  ['cut short', (path) => truncateSync(path, 20_000)],
])('an addon that is %s is named as the cause, and rebuilt where that can be done', async ([, spoil]) => {
  install();
  spoil(join(root, ADDON));
  const { CXX } = process.env;
  vi.stubEnv('CXX', 'no-such-compiler');
  expect(await firstUse()).toMatch(/damaged or made for another system.*CXX is "no-such-compiler"/);
  vi.stubEnv('CXX', CXX);
  expect([await firstUse(), links()]).toEqual(['loaded', 2]);
});

test('a failed compilation is quoted and not repeated, and the advised command tries again', async () => {
  useCompiler('echo "ld: cannot find -lstdc++" >&2; exit 1');
  const cause = await firstUse();
  expect(cause).toMatch(/is not built.*failed with "ld: cannot find -lstdc\+\+"/);
  expect([await firstUse(), links(), follow(cause)]).toEqual([cause, 1, 1]);
  useCompiler(`cp "${join(packageRoot, ADDON)}" "$output"`);
  expect([follow(cause), await firstUse(), links()]).toEqual([0, 'loaded', 3]);
});

test('without a compiler the install succeeds and says what is missing, unless the addon is required', () => {
  const bare = { CXX: '', PATH: root };
  expect(install(bare)).toMatchObject({ status: 0, stderr: expect.stringContaining('no C++ compiler') });
  expect(install({ ...bare, CRYPTOGCN_REQUIRE_NATIVE: '1' }).status).toBe(1);
});

test('on Windows the advice is WSL, and not a compiler', async () => {
  writeFileSync(join(root, 'windows.cjs'), "Object.defineProperty(process, 'platform', { value: 'win32' });");
  vi.stubEnv('NODE_OPTIONS', `--require ${join(root, 'windows.cjs')}`);
  expect(await firstUse()).toMatch(/MSVC.*Use WSL 2\)$/);
});

test('an install compiles again when a source has changed, and a tarball never takes flags for one machine', () => {
  install();
  writeFileSync(join(root, 'native', 'new.h'), '');
  install();
  install();
  expect(links()).toBe(2);
  vi.stubEnv('CXXFLAGS', '-march=native');
  install();
  useCompiler('echo "error: $*" >&2; exit 1');
  const { stderr } = spawnSync(process.execPath, [join(root, 'native', 'install.mjs'), '--portable']);
  expect(String(stderr)).toMatch(/error: -/);
  expect(String(stderr)).not.toContain('-march');
  expect(existsSync(join(root, ADDON))).toBe(false);
});

test('flags that change floating-point results are refused, even when a wrapper adds them', async () => {
  vi.stubEnv('CXXFLAGS', '-O2 -ffast-math');
  expect(await firstUse()).toContain('-ffast-math would make its exact arithmetic wrong. Take it out of CXXFLAGS');
  vi.stubEnv('CXXFLAGS', '');
  mkdirSync(join(root, 'native', 'common'));
  cpSync(join(packageRoot, 'native', 'common', 'isa.h'), join(root, 'native', 'common', 'isa.h'));
  writeFileSync(join(root, 'native', 'addon.cc'), '#include "common/isa.h"\n');
  writeFileSync(join(root, 'compiler'), 'exec c++ -ffast-math "$@"');
  expect(await firstUse()).toContain('the kernels need IEEE 754 doubles');
});

test('CRYPTOGCN_ADDON that does not load is an error', async () => {
  vi.stubEnv('CRYPTOGCN_ADDON', join(root, 'compiler.node'));
  await expect(firstUse()).rejects.toThrow(/^CRYPTOGCN_ADDON: .*does not load.*compiler\.node/);
});
