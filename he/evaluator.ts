/** The party that holds the model. It is given evaluation keys and ciphertexts, and never the secret key. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { loadAddon, whyNoAddon, whySlowAddon } from '../native/addon.js';
import { type ClientSpec, clipsPerPass } from '../protocol/client-spec.js';
import { SealContext } from '../protocol/seal/context.js';
import { shortResponseOf } from '../protocol/seal/records.js';
import { rowBytes, rowValues, splitRows } from '../protocol/seal/rows.js';
import { writeShortResponse } from '../protocol/seal/short-response.js';
import type { Program } from './circuit/program.js';
import type { OperationCounts } from './cost/workload.js';
import { type CkksEngine, type OperationObserver, runProgram } from './engines/engine.js';
import type { EngineName } from './engines/names.js';
import { NativeEngine } from './engines/native.js';
import { SealEngine } from './engines/seal.js';
import { nativeExpander, WireCodec } from './engines/wire.js';
import { drown, noisePolynomial } from './engines/wire-noise.js';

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
  /**
   * An evaluator for another client's keys. It shares the encoded weights and the working memory of this one, which are
   * freed when all are closed.
   */
  forOtherKeys(): Evaluator;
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
  return { ...evaluatorOn(engine, plan, wire, () => seal.close()), executed: engine.executed };
}

/** From the result of a pass in which `clips` are in use to the response's record, with its spare slots drowned. */
function responder<Ciphertext>(
  engine: CkksEngine<Ciphertext>,
  { program, client }: Pick<Evaluable, 'program' | 'client'>,
  wire: WireCodec,
): (result: Ciphertext, clips: number) => Uint8Array {
  const { outputLevel, outputScale } = program;
  const { ringDegree, primes } = program.parameters;
  const zeros = new Uint8Array(2 * outputLevel * rowBytes(ringDegree));
  const short = shortResponseOf(client);
  // Each form runs once on zeros. Filling its tables and compiling its loops would be a fifth of a small model's first request.
  if (short) {
    const write = (residues: Uint8Array, clips: number) => {
      const rows = splitRows(residues, ringDegree).map(rowValues);
      return writeShortResponse(short, primes.slice(0, outputLevel), rows, noisePolynomial(client, clips));
    };
    write(zeros, 0);
    return (result, clips) => write(engine.coefficients(result), clips);
  }
  const write = (result: Uint8Array, clips: number) =>
    wire.resultBytes(drown(client, wire.resultRows(result, outputLevel), clips), outputScale);
  write(wire.resultBytes(zeros, outputScale), 0);
  return (result, clips) => write(engine.save(result, outputScale), clips);
}

function evaluatorOn<Ciphertext>(
  engine: CkksEngine<Ciphertext>,
  { program, client }: Evaluable,
  wire: WireCodec,
  onClose?: () => void,
): Evaluator {
  engine.prepare?.(program);
  const respond = responder(engine, { program, client }, wire);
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
  const open = new Set<number>();
  let nextSet = 0;
  const forOtherKeys = (): Evaluator => {
    const set = nextSet++;
    open.add(set);
    const missing = new Map(program.keys.map(({ step, level }) => [step, level]));
    return {
      forOtherKeys,
      addKey(step, bytes) {
        const level = missing.get(step);
        if (level === undefined)
          throw new InputError(`the evaluation key for step ${step} is repeated, or not one that this model uses`);
        engine.useKeys(set);
        engine.addKey(step, level, bytes);
        missing.delete(step);
      },
      run(inputs, observe, clips = clipsPerPass(client)) {
        if (missing.size > 0)
          throw new InputError(`the evaluation keys for steps ${[...missing.keys()].join(', ')} are missing`);
        if (inputs.length !== program.inputCount)
          throw new InputError(`expected ${program.inputCount} input ciphertexts, got ${inputs.length}`);
        engine.useKeys(set);
        const result = runProgram(program, engine, load(inputs), observe);
        try {
          return respond(result, clips);
        } finally {
          engine.release(result);
        }
      },
      close() {
        if (!open.delete(set)) return;
        engine.useKeys(set);
        engine.dropKeys();
        if (open.size > 0) return;
        engine.close();
        onClose?.();
      },
    };
  };
  return forOtherKeys();
}
