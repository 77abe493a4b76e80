/** The party that holds the model. It is given evaluation keys and ciphertexts, and never the secret key. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { loadAddon } from '../native/addon.js';
import { SealContext } from '../protocol/seal/context.js';
import type { Program } from './compiler/program.js';
import { countProgram } from './engines/count.js';
import { type CkksEngine, type OperationObserver, runProgram } from './engines/engine.js';
import type { EngineName } from './engines/names.js';
import { NativeEngine } from './engines/native.js';
import { SealEngine } from './engines/seal.js';
import { WireCodec } from './engines/wire.js';

export type RealEngineName = Exclude<EngineName, 'simulate'>;

const NO_ADDON =
  'the native engine is not built (it needs a C++ compiler at install; "npm rebuild cryptogcn" tries again)';

/** The engine asked for, or else the native one where it is built. */
export function chooseEngine<Name extends EngineName>(
  wanted: Name | undefined,
  { onNotice }: Observer = {},
): Name | RealEngineName {
  if (wanted === 'native' && !loadAddon()) throw new InputError(`${NO_ADDON}. Use --engine seal`);
  if (wanted) return wanted;
  if (loadAddon()) return 'native';
  onNotice?.(`${NO_ADDON}, so this runs on node-seal, which is tens to hundreds of times slower`);
  return 'seal';
}

export interface Evaluator {
  /** One of the program's keys, seeded, and compressed or not. All are needed before `run`. */
  addKey(step: number, bytes: Uint8Array): void;
  /** From the ciphertexts of one pass to its result. It blocks the thread until it is done. */
  run(inputs: readonly Uint8Array[], observe?: OperationObserver): Uint8Array;
  close(): void;
}

export async function createEvaluator(program: Program, engine: RealEngineName): Promise<Evaluator> {
  const addon = chooseEngine(engine) === 'native' ? loadAddon() : undefined;
  const seal = await SealContext.open(program.parameters, { allLevels: !addon });
  return addon
    ? evaluatorOn(new NativeEngine(addon.ckks, new WireCodec(seal), countProgram(program).workingBytes), program, seal)
    : evaluatorOn(new SealEngine(seal), program, seal);
}

export function evaluatorOn<Ciphertext>(
  engine: CkksEngine<Ciphertext>,
  program: Program,
  seal: SealContext,
): Evaluator {
  const missing = new Map(program.keys.map(({ step, level }) => [step, level]));
  const load = (inputs: readonly Uint8Array[]) => {
    const loaded: Ciphertext[] = [];
    try {
      for (const bytes of inputs) loaded.push(engine.load(bytes));
      return loaded;
    } catch (error) {
      for (const ciphertext of loaded) engine.release(ciphertext);
      throw error;
    }
  };
  return {
    addKey(step, bytes) {
      const level = missing.get(step);
      if (level === undefined)
        throw new InputError(`the evaluation key for step ${step} is repeated, or not one that this model uses`);
      engine.addKey(step, level, bytes);
      missing.delete(step);
    },
    run(inputs, observe) {
      if (missing.size > 0)
        throw new InputError(`the evaluation keys for steps ${[...missing.keys()].join(', ')} are missing`);
      if (inputs.length !== program.inputCount)
        throw new InputError(`expected ${program.inputCount} input ciphertexts, got ${inputs.length}`);
      const result = runProgram(program, engine, load(inputs), observe);
      try {
        return engine.save(result, program.outputScale);
      } finally {
        engine.release(result);
      }
    },
    close() {
      engine.close();
      seal.close();
    },
  };
}
