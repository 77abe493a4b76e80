/** The cores and the memory that this process may use, which in a container or on macOS are not what Node reports. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import * as os from 'node:os';
import { posix } from 'node:path';
import { InputError } from './errors.js';

/** Ends a message that refuses a run for want of memory. */
export const MEMORY_HINT = 'If more is available, set CRYPTOGCN_MEMORY to it in MB';

const MAX_THREADS = 1024;

/** The cores that this process may run on, or fewer under a container's CPU quota. */
export function usableCores(): number {
  const quotas = controlGroups('cpu').map((read) => {
    const [quota, period] = read('cpu.max')?.split(' ') ?? [read('cpu.cfs_quota_us'), read('cpu.cfs_period_us')];
    return Math.ceil(asLimit(Number(quota) / Number(period)));
  });
  return Math.min(os.availableParallelism(), ...quotas);
}

/** Threads to compute on: `CRYPTOGCN_THREADS`, or else one for each usable core. */
export function threadCount(): number {
  const { CRYPTOGCN_THREADS } = process.env;
  const threads = CRYPTOGCN_THREADS ? Number(CRYPTOGCN_THREADS) : Math.min(usableCores(), MAX_THREADS);
  if (Number.isInteger(threads) && threads >= 1 && threads <= MAX_THREADS) return threads;
  throw new InputError(`CRYPTOGCN_THREADS: expected a whole number from 1 to ${MAX_THREADS}, got ${CRYPTOGCN_THREADS}`);
}

/** Bytes that the machine has, within a container's limit. `CRYPTOGCN_MEMORY` overrides it. */
export function totalMemory(): number {
  return declaredMemory() ?? Math.min(os.totalmem(), memoryLimit());
}

/** Bytes that this process may grow to: what it holds and what the system can give. `CRYPTOGCN_MEMORY` overrides it. */
export function availableMemory(): number {
  return declaredMemory() ?? Math.min(process.memoryUsage.rss() + os.freemem() + reclaimableMemory(), totalMemory());
}

function declaredMemory(): number | undefined {
  const { CRYPTOGCN_MEMORY } = process.env;
  if (!CRYPTOGCN_MEMORY) return undefined;
  const megabytes = Number(CRYPTOGCN_MEMORY);
  if (Number.isFinite(megabytes) && megabytes > 0) return 1e6 * megabytes;
  throw new InputError(`CRYPTOGCN_MEMORY: expected a positive number of MB, such as 8000, got ${CRYPTOGCN_MEMORY}`);
}

function memoryLimit(): number {
  const limits = controlGroups('memory').map((read) => Number(read('memory.max') ?? read('memory.limit_in_bytes')));
  return Math.min(...limits.map(asLimit));
}

/** macOS fills its memory with caches, and counts none of them as free. Linux and Windows count them. */
function reclaimableMemory(): number {
  if (os.platform() !== 'darwin') return 0;
  try {
    const report = execFileSync('/usr/bin/vm_stat', { encoding: 'utf8' });
    const figure = (label: string) => Number(report.match(new RegExp(`${label}\\s+(\\d+)`))?.[1] ?? 0);
    const pages = Math.max(figure('Pages inactive:'), figure('File-backed pages:')) + figure('Pages purgeable:');
    return pages * figure('page size of');
  } catch {
    // With nothing known, it is better to let a run start than to refuse one that fits.
    return os.totalmem();
  }
}

/** A control group without a limit has "max", −1 or no file. */
function asLimit(value: number): number {
  return value > 0 ? value : Number.POSITIVE_INFINITY;
}

/**
 * A reader of settings for this process's Linux control group, in version 1 or 2, and for each group above it, whose
 * limits hold too. A container often sees its own group as the topmost.
 */
function controlGroups(controller: 'cpu' | 'memory'): ((setting: string) => string | undefined)[] {
  return (readIfPresent('/proc/self/cgroup') ?? '').split('\n').flatMap((line) => {
    const [, controllers, path] = line.match(/^\d+:([^:]*):(\/.*)$/) ?? [];
    if (!path || (controllers !== '' && !controllers.split(',').includes(controller))) return [];
    const names = path.split('/');
    return names.map((_, depth) => {
      const folder = posix.join('/sys/fs/cgroup', controllers && controller, ...names.slice(0, depth + 1));
      return (setting: string) => readIfPresent(posix.join(folder, setting));
    });
  });
}

function readIfPresent(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}
