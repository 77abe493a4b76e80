/** Loads the compiled addon, where there is one. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { InputError } from '../common/errors.js';
import { usableCores } from '../common/machine.js';
import { packageRoot } from '../common/package.js';
import type { CkksBinding } from './ckks/binding.js';
import type { TrainBinding } from './train/binding.js';

export interface Addon {
  /** The instruction sets that this processor runs, slowest first. */
  instructionSets(): string[];
  instructionSet(): string;
  setInstructionSet(name: string): void;
  /** Whether the set in use leaves fused multiply-adds to software. */
  fmaIsEmulated?(): boolean;
  threads(): number;
  setThreads(count: number): void;
  ckks: CkksBinding;
  train: TrainBinding;
}

const MAX_THREADS = 1024;

let loaded: { addon: Addon | undefined } | undefined;

/** The addon, or undefined when it was not compiled or `CRYPTOGCN_NATIVE=0` turns it off. */
export function loadAddon(): Addon | undefined {
  loaded ??= { addon: process.env.CRYPTOGCN_NATIVE === '0' ? undefined : open() };
  return loaded.addon;
}

/** Why `loadAddon` gives nothing, and what to do about it. */
export function whyNoAddon(): string {
  return process.env.CRYPTOGCN_NATIVE === '0'
    ? 'the native addon is turned off by CRYPTOGCN_NATIVE=0'
    : `the native addon is not built (run: node "${join(packageRoot, 'native', 'install.mjs')}")`;
}

/** Why the addon's CKKS kernels are slower than node-seal on this machine, if they are. */
export function whySlowAddon(): string | undefined {
  return loadAddon()?.fmaIsEmulated?.()
    ? 'this processor has no fused multiply-add (FMA), which the native engine needs to be fast'
    : undefined;
}

function open(): Addon | undefined {
  const path = process.env.CRYPTOGCN_ADDON ?? join(packageRoot, 'native', 'build', 'Release', 'cryptogcn.node');
  let addon: Addon;
  try {
    addon = createRequire(import.meta.url)(path);
  } catch (error) {
    if (process.env.CRYPTOGCN_ADDON) throw error;
    return undefined;
  }
  const { CRYPTOGCN_THREADS, CRYPTOGCN_ISA } = process.env;
  const threads = CRYPTOGCN_THREADS ? Number(CRYPTOGCN_THREADS) : usableCores();
  if (!Number.isInteger(threads) || threads < 1 || threads > MAX_THREADS) {
    throw new InputError(
      `CRYPTOGCN_THREADS: expected a whole number from 1 to ${MAX_THREADS}, got ${CRYPTOGCN_THREADS}`,
    );
  }
  addon.setThreads(threads);
  if (CRYPTOGCN_ISA) {
    const names = addon.instructionSets();
    if (!names.includes(CRYPTOGCN_ISA)) {
      throw new InputError(`CRYPTOGCN_ISA: expected one of ${names.join(', ')}, got ${CRYPTOGCN_ISA}`);
    }
    addon.setInstructionSet(CRYPTOGCN_ISA);
  }
  return addon;
}
