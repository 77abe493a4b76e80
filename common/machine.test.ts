import { afterEach, expect, test, vi } from 'vitest';
import { availableMemory, totalMemory, usableCores } from './machine.js';

/** A simulated machine of 64 cores and 16 GB, of which 0.1 GB is free. */
const machine = vi.hoisted(() => ({ platform: 'linux', files: {} }));

function read(path) {
  if (!(path in machine.files)) throw new Error(`no ${path}`);
  return `${machine.files[path]}\n`;
}

vi.mock('node:fs', () => ({ readFileSync: read }));
vi.mock('node:child_process', () => ({ execFileSync: read }));
vi.mock('node:os', () => ({
  platform: () => machine.platform,
  availableParallelism: () => 64,
  totalmem: () => 16e9,
  freemem: () => 0.1e9,
}));
vi.spyOn(process.memoryUsage, 'rss').mockReturnValue(0.2e9);

function inGroups(membership, settings) {
  machine.files = { '/proc/self/cgroup': membership };
  for (const [name, value] of Object.entries(settings)) machine.files[`/sys/fs/cgroup/${name}`] = value;
}

afterEach(() => {
  Object.assign(machine, { platform: 'linux', files: {} });
  vi.unstubAllEnvs();
});

test.for([
  ['no quota', '0::/', { 'cpu.max': 'max 100000' }, 64],
  ['a quota', '0::/', { 'cpu.max': '150000 100000' }, 2],
  ['less than a core', '0::/', { 'cpu.max': '20000 100000' }, 1],
  ["a parent's quota", '0::/pod/app', { 'pod/app/cpu.max': 'max 100000', 'pod/cpu.max': '300000 100000' }, 3],
  ['version 1', '3:cpu,cpuacct:/docker/1f', { 'cpu/cpu.cfs_quota_us': 400000, 'cpu/cpu.cfs_period_us': 100000 }, 4],
  ['version 1 and no quota', '1:cpu:/\n0::/', { 'cpu/cpu.cfs_quota_us': -1, 'cpu/cpu.cfs_period_us': 100000 }, 64],
])('cores in a control group with %s', ([, membership, settings, cores]) => {
  inGroups(membership, settings);
  expect(usableCores()).toBe(cores);
});

test("memory stays within the container's limit", () => {
  expect([totalMemory(), availableMemory()]).toEqual([16e9, 0.3e9]);
  inGroups('0::/pod/app', { 'pod/app/memory.max': 'max', 'pod/memory.max': 0.25e9 });
  expect([totalMemory(), availableMemory()]).toEqual([0.25e9, 0.25e9]);
  inGroups('4:memory:/docker/1f', { 'memory/memory.limit_in_bytes': 2e9 });
  expect([totalMemory(), availableMemory()]).toEqual([2e9, 0.3e9]);
});

test('on macOS, caches count as available', () => {
  machine.platform = 'darwin';
  expect(availableMemory()).toBe(16e9);
  machine.files['/usr/bin/vm_stat'] = `Mach Virtual Memory Statistics: (page size of 16384 bytes)
Pages free:                                6103.
Pages active:                            350000.
Pages inactive:                          340000.
Pages purgeable:                          10000.
File-backed pages:                       290000.`;
  expect(availableMemory()).toBe(0.3e9 + 350000 * 16384);
});

test('CRYPTOGCN_MEMORY overrides both figures', () => {
  vi.stubEnv('CRYPTOGCN_MEMORY', '32000');
  expect([totalMemory(), availableMemory()]).toEqual([32e9, 32e9]);
  vi.stubEnv('CRYPTOGCN_MEMORY', '8G');
  expect(availableMemory).toThrow('CRYPTOGCN_MEMORY: expected a positive number of MB, such as 8000, got 8G');
});
