/** Loads the compiled addon, has it built where it is missing, or says why there is none. */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { z } from 'zod';
import { InputError, messageOf } from '../common/errors.js';
import { threadCount } from '../common/machine.js';
import { packageRoot } from '../common/package.js';
import type { CkksBinding } from './ckks/binding.js';
import type { PoseBinding } from './pose/binding.js';
import type { TrainBinding } from './train/binding.js';
import type { WireBinding } from './wire/binding.js';

export interface Addon {
  /** The instruction sets that this processor runs, slowest first. */
  instructionSets(): string[];
  instructionSet(): string;
  setInstructionSet(name: string): void;
  /** Whether the set in use leaves fused multiply-adds to software. */
  fmaIsEmulated(): boolean;
  threads(): number;
  setThreads(count: number): void;
  ckks: CkksBinding;
  pose: PoseBinding;
  train: TrainBinding;
  wire: WireBinding;
}

const INSTALLED = join(packageRoot, 'native', 'build', 'Release', 'cryptogcn.node');

/** What `install.mjs` writes beside the addon, and what it answers. */
const stampSchema = z.object({ bytes: z.number() });
const answerSchema = z.union([z.object({ path: z.string() }), z.object({ cause: z.string() })]);

/** The addon, or why there is none. */
let outcome: Addon | string | undefined;

/**
 * The addon, or undefined where there can be none or `CRYPTOGCN_NATIVE=0` turns it off. Where no install script has
 * compiled it, the first call does, which blocks for up to a minute.
 */
export function loadAddon(): Addon | undefined {
  outcome ??= process.env.CRYPTOGCN_NATIVE === '0' ? 'the native addon is turned off by CRYPTOGCN_NATIVE=0' : open();
  return typeof outcome === 'string' ? undefined : outcome;
}

/** Once `loadAddon` has given nothing: why, and what to do about it. */
export function whyNoAddon(): string {
  return typeof outcome === 'string' ? outcome : 'the native addon is not loaded';
}

/** Why the addon's CKKS kernels are slower than node-seal on this machine, if they are. */
export function whySlowAddon(): string | undefined {
  return loadAddon()?.fmaIsEmulated()
    ? 'this processor has no fused multiply-add (FMA), which the native engine needs to be fast'
    : undefined;
}

function open(): Addon | string {
  const { CRYPTOGCN_ADDON } = process.env;
  const addon = CRYPTOGCN_ADDON ? loadFile(resolve(CRYPTOGCN_ADDON)) : (loadInstalled() ?? installAndLoad());
  if (typeof addon !== 'string') return configure(addon);
  if (CRYPTOGCN_ADDON) throw new InputError(`CRYPTOGCN_ADDON: ${addon}`);
  return addon;
}

function loadFile(path: string): Addon | string {
  try {
    return createRequire(import.meta.url)(path);
  } catch (error) {
    return `the native addon does not load (${messageOf(error).split('\n')[0]})`;
  }
}

function loadInstalled(): Addon | undefined {
  try {
    // Loading a library that is cut short would crash the process.
    const stamp = join(dirname(INSTALLED), 'stamp.json');
    const expected = existsSync(stamp) && stampSchema.parse(JSON.parse(readFileSync(stamp, 'utf8')));
    if (expected && expected.bytes !== statSync(INSTALLED).size) return undefined;
    const addon = loadFile(INSTALLED);
    return typeof addon === 'string' ? undefined : addon;
  } catch {
    return undefined;
  }
}

/** The script says on stderr when it compiles, so that the wait is not taken for a hang. */
function installAndLoad(): Addon | string {
  const script = join(packageRoot, 'native', 'install.mjs');
  let answer: z.infer<typeof answerSchema>;
  try {
    const printed = execFileSync(process.execPath, [script, '--first-use'], { stdio: ['ignore', 'pipe', 'inherit'] });
    answer = answerSchema.parse(JSON.parse(printed.toString()));
  } catch {
    answer = { cause: `its build was cut short. Run: node "${script}"` };
  }
  if ('path' in answer) return loadFile(answer.path);
  const state = existsSync(INSTALLED) ? 'is damaged or made for another system, and is not rebuilt' : 'is not built';
  return `the native addon ${state} (${answer.cause})`;
}

function configure(addon: Addon): Addon {
  addon.setThreads(threadCount());
  const { CRYPTOGCN_ISA } = process.env;
  if (CRYPTOGCN_ISA) {
    const names = addon.instructionSets();
    if (!names.includes(CRYPTOGCN_ISA)) {
      throw new InputError(`CRYPTOGCN_ISA: expected one of ${names.join(', ')}, got ${CRYPTOGCN_ISA}`);
    }
    addon.setInstructionSet(CRYPTOGCN_ISA);
  }
  return addon;
}
