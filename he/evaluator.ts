/** The party that holds the model. It is given evaluation keys and ciphertexts, and never the secret key. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { loadAddon, whyNoAddon, whySlowAddon } from '../native/addon.js';
import { type ClientSpec, clipsPerPass } from '../protocol/client-spec.js';
import { SealContext } from '../protocol/seal/context.js';
import type { Program } from './circuit/program.js';
import type { OperationCounts } from './cost/workload.js';
import { type CkksEngine, type OperationObserver, runProgram } from './engines/engine.js';
import type { EngineName } from './engines/names.js';
import { NativeEngine } from './engines/native.js';
import { SealEngine } from './engines/seal.js';
import { nativeExpander, WireCodec } from './engines/wire.js';
import { drown } from './engines/wire-noise.js';

export type RealEngineName = Exclude<EngineName, 'simulate'>;

/** The engine asked for, or else the native one where it is built. */
export function chooseEngine<Name extends EngineName>(
  wanted: Name | undefined,
  { onNotice }: Observer = {},
): Name | RealEngineName {
  if (wanted === 'native' && !loadAddon()) throw new InputError(`${whyNoAddon()}. Use --engine seal`);
  if (wanted) return wanted;
  if (!loadAddon()) {
    onNotice?.(`${whyNoAddon()}, so this runs on node-seal, which is tens to hundreds of times slower`);
    return 'seal';
  }
  const slow = whySlowAddon();
  if (slow) onNotice?.(`${slow}, so this runs on node-seal`);
  return slow ? 'seal' : 'native';
}

/** The part of a plan that an evaluator runs. */
export interface Evaluable {
  program: Program;
  client: ClientSpec;
  workingBytes: number;
}

export interface Evaluator {
  /** One of the program's keys, as a client made it or as a file's record. All are needed before `run`. */
  addKey(step: number, bytes: Uint8Array): void;
  /** From the ciphertexts of one pass, in which `clips` are in use, to its result. It blocks the thread until it is done. */
  run(inputs: readonly Uint8Array[], observe?: OperationObserver, clips?: number): Uint8Array;
  close(): void;
}

export async function createEvaluator(plan: Evaluable, engine: RealEngineName): Promise<Evaluator> {
  const addon = chooseEngine(engine) === 'native' ? loadAddon() : undefined;
  if (!addon) return createSealEvaluator(plan);
  const wire = new WireCodec(plan.client, nativeExpander(addon.wire, plan.client.parameters));
  return evaluatorOn(new NativeEngine(addon.ckks, wire, plan.workingBytes), plan, wire);
}

/** `executed` counts its calls to SEAL. */
export async function createSealEvaluator(plan: Evaluable): Promise<Evaluator & { executed: OperationCounts }> {
  const seal = await SealContext.open(plan.program.parameters, { allLevels: true });
  const wire = new WireCodec(plan.client, seal);
  const engine = new SealEngine(seal, wire);
  const evaluator = evaluatorOn(engine, plan, wire);
  return {
    ...evaluator,
    executed: engine.executed,
    close() {
      evaluator.close();
      seal.close();
    },
  };
}

function evaluatorOn<Ciphertext>(
  engine: CkksEngine<Ciphertext>,
  { program, client }: Evaluable,
  wire: WireCodec,
): Evaluator {
  engine.prepare?.(program);
  const respond = (result: Uint8Array, clips: number) =>
    wire.resultBytes(drown(client, wire.resultRows(result, program.outputLevel), clips), program.outputScale);
  // Filling the noise's tables and compiling its loops would otherwise be a fifth of a small model's first request.
  respond(
    wire.resultBytes(new Uint8Array(16 * program.outputLevel * program.parameters.ringDegree), program.outputScale),
    0,
  );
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
    run(inputs, observe, clips = clipsPerPass(client)) {
      if (missing.size > 0)
        throw new InputError(`the evaluation keys for steps ${[...missing.keys()].join(', ')} are missing`);
      if (inputs.length !== program.inputCount)
        throw new InputError(`expected ${program.inputCount} input ciphertexts, got ${inputs.length}`);
      const result = runProgram(program, engine, load(inputs), observe);
      try {
        return respond(engine.save(result, program.outputScale), clips);
      } finally {
        engine.release(result);
      }
    },
    close: () => engine.close(),
  };
}
