/** What a plan costs, as `cryptogcn plan` prints it and manifests record it. */
import { z } from 'zod';
import { sum } from '../common/arrays.js';
import { loadAddon } from '../native/addon.js';
import { resultPeriod } from '../protocol/packing.js';
import { allPrimes, modulusBits, primeBits } from '../protocol/parameters.js';
import { keyBytes, inputBytes as wholeInputBytes, wireSizes } from '../protocol/seal/records.js';
import { securityOf } from '../protocol/security.js';
import { type Circuit, PARTS, stageDepth } from './circuit/circuit.js';
import type { Program } from './circuit/program.js';
import { secondsOf } from './cost/kernel-time.js';
import { addFigures, countsOf, NO_WORK } from './cost/workload.js';
import { machineRates, type RateSource } from './engines/calibrate.js';
import { countProgram, type OperationCost } from './engines/count.js';
import type { RealEngineName } from './evaluator.js';
import { noiseModelOf, stageScales } from './parameters/chain.js';
import { logitError } from './parameters/logit-error.js';
import type { Blueprint } from './planner/blueprint.js';

/** Node and the planner; and SEAL's heap, in units of its largest key, while it makes them. */
const PROCESS_BYTES = 170e6;
const SEAL_KEY_COPIES = 12;

/** Reading a request, and expanding its seeds. */
const INPUT_BYTE_SECONDS = { native: 5e-9, seal: 20e-9 };

/** Saving a pass's result, with its noise. */
const RESULT_SECONDS = { whole: 0.008, short: 0.001 };

const countsSchema = z.object({ rot: z.number(), pmult: z.number(), cmult: z.number(), add: z.number() });

/** Operations, sizes of requests and responses, and seconds are for the whole batch. */
export const planSummarySchema = z.object({
  layout: z.string(),
  batch: z.number(),
  clipsPerPass: z.number(),
  passes: z.number(),
  ringDegree: z.number(),
  /** With the special prime. */
  modulusBits: z.number(),
  /** From the first prime to the special one. */
  primeBits: z.array(z.number()),
  /** A standard level that is met; below 128, an estimate. */
  securityBits: z.number(),
  insecure: z.boolean(),
  /** Successive multiplications. Several may share one prime. */
  levels: z.number(),
  operations: countsSchema,
  layers: z.array(
    z.object({ name: z.string(), part: z.enum(PARTS), operations: countsSchema, predictedSeconds: z.number() }),
  ),
  inputCiphertexts: z.number(),
  keys: z.number(),
  keyBytes: z.number(),
  requestBytes: z.number(),
  responseBytes: z.number(),
  /** The predicted peak of a process that is both client and evaluator. */
  memoryBytes: z.number(),
  /** Of inference, on `engine` with `threads` threads. */
  predictedSeconds: z.number(),
  engine: z.enum(['native', 'seal']),
  threads: z.number(),
  /** The estimated standard deviation of a logit's error. */
  estimatedLogitError: z.number(),
  /** `logitBound` is what no clip's logits pass, or null for a model that does not clamp its input. */
  overflow: z.object({ ruledOut: z.boolean(), logitBound: z.number().nullable() }).optional(),
});

export type PlanSummary = z.infer<typeof planSummarySchema>;

export interface Forecast {
  summary: PlanSummary;
  /** For each operation of one pass. */
  operationSeconds: number[];
  /** What the native engine holds at most, apart from its keys. */
  workingBytes: number;
  /** What one client's keys take once the engine has loaded them. */
  loadedKeyBytes: number;
}

/** The part of a client's spec that says what crosses the wire, and in what form. */
export function wireFormat({ compact, chain }: Blueprint, { packing, slots }: Circuit, program: Program) {
  const { parameters, keys, outputScale, outputLevel } = program;
  const { responseBits } = chain;
  return {
    parameters,
    keySteps: keys.map(({ step }) => step),
    ...(compact && { compact, keyLevels: keys.map(({ level }) => level) }),
    packing,
    // The logits of a folded result are sums over its periods, of which the client has the mean.
    outputScale: packing.output.folded ? (outputScale * resultPeriod(packing.output, slots)) / slots : outputScale,
    outputLevel,
    ...(responseBits && { responseBits }),
  };
}

export function forecast(
  blueprint: Blueprint,
  circuit: Circuit,
  program: Program,
  engine: RealEngineName,
  ratesOf: RateSource = machineRates,
): Forecast {
  const { parameters } = program;
  const clipsPerPass = circuit.packing.input.clips.length;
  const passes = Math.ceil(blueprint.batch / clipsPerPass);
  const addon = engine === 'native' ? loadAddon() : undefined;
  const threads = addon?.threads() ?? 1;
  const cost = countProgram(program, threads);
  const rates = addon && ratesOf(addon);
  const { requestBytes, ...sizes } = wireSizes(wireFormat(blueprint, circuit, program));
  const inputBytes = program.inputCount * wholeInputBytes({ parameters, compact: blueprint.compact });
  const secondsFor = (operation: OperationCost) =>
    (rates ? secondsOf(operation.work, rates) : operation.sealSeconds) +
    (operation === cost.operations[0] ? inputBytes * INPUT_BYTE_SECONDS[engine] : 0) +
    (operation === cost.operations.at(-1) ? RESULT_SECONDS[circuit.packing.output.folded ? 'short' : 'whole'] : 0);
  const figures = (operations: OperationCost[]) => ({
    operations: countsOf(operations.reduce((total, { workload }) => addFigures(total, workload, passes), NO_WORK)),
    predictedSeconds: passes * sum(operations.map(secondsFor)),
  });
  const layers = [...new Map(program.stages.map(({ layer, part }) => [layer, part]))].map(([name, part]) => ({
    name,
    part,
    ...figures(cost.operations.filter(({ stage }) => program.stages[stage].layer === name)),
  }));
  const noiseModel = noiseModelOf(circuit);
  const securityBits = blueprint.security ?? securityOf(parameters.ringDegree, modulusBits(parameters));
  const engineBytes = addon ? cost.peakBytes : cost.sealPeakBytes;
  const summary: PlanSummary = {
    layout: blueprint.layout,
    batch: blueprint.batch,
    clipsPerPass,
    passes,
    ringDegree: parameters.ringDegree,
    modulusBits: modulusBits(parameters),
    primeBits: allPrimes(parameters).map(primeBits),
    securityBits,
    insecure: securityBits < 128,
    levels: sum(program.stages.map(stageDepth)),
    ...figures(cost.operations),
    layers,
    inputCiphertexts: passes * program.inputCount,
    keys: program.keys.length,
    keyBytes: sizes.keyBytes,
    requestBytes: passes * requestBytes,
    responseBytes: passes * sizes.responseBytes,
    memoryBytes: engineBytes + requestBytes + PROCESS_BYTES + SEAL_KEY_COPIES * keyBytes({ parameters }, 0),
    engine,
    threads,
    estimatedLogitError: logitError(noiseModel, blueprint.chain, stageScales(noiseModel, blueprint.chain)),
    overflow: { ruledOut: blueprint.bounded ?? false, logitBound: blueprint.logitBound ?? null },
  };
  return {
    summary,
    operationSeconds: cost.operations.map(secondsFor),
    workingBytes: cost.workingBytes,
    loadedKeyBytes: cost.keyBytes[engine],
  };
}
