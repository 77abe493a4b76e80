/** From a model to a plan: front end → fold → lay out → choose parameters → compile. */

import { InputError, PlanError } from '../common/errors.js';
import { availableMemory, MEMORY_HINT } from '../common/machine.js';
import { formatBytes } from '../common/units.js';
import type { Model } from '../model/model.js';
import type { ClientSpec } from '../protocol/client-spec.js';
import { modulusBits } from '../protocol/parameters.js';
import { SEAL_HEAP_BYTES } from '../protocol/seal/library.js';
import { SECURITY_LEVELS, type SecurityLevel, securityOf } from '../protocol/security.js';
import type { Program } from './circuit/program.js';
import { machineRates, type RateSource, referenceRates } from './engines/calibrate.js';
import { chooseEngine, type RealEngineName } from './evaluator.js';
import type { NetworkSource } from './frontends/source.js';
import { stGcn } from './frontends/st-gcn/st-gcn.js';
import type { Network } from './graph/network.js';
import { fold } from './graph/passes/fold.js';
import { LAYOUT_NAMES, type LayoutName } from './layouts/names.js';
import { compileProgram } from './parameters/compile.js';
import type { KeyBudget } from './parameters/key-budget.js';
import type { Blueprint } from './planner/blueprint.js';
import { buildCircuit } from './planner/blueprint.js';
import { chooseBlueprint } from './planner/search.js';
import { type Forecast, forecast, wireFormat } from './summary.js';

export const DEFAULT_TOLERANCE = 0.02;

/** Keys that a browser makes and sends in a moment. Without a budget of the user's, they are worth a little speed. */
export const USUAL_KEY_BUDGET: KeyBudget = { bytes: 8e6, firm: false };

export interface PlanOptions {
  /** The default, `auto`, takes the lowest predicted time. */
  layout?: LayoutName | 'auto';
  /** Clips to plan for. Default 1. */
  batch?: number;
  /** Default 128. */
  security?: SecurityLevel;
  /** `paper` takes the paper's rings and moduli, and ignores `security` and `tolerance` in choosing them. */
  parameters?: 'auto' | 'paper';
  /** Accept the paper's parameters that are below 128-bit security. */
  insecure?: boolean;
  /** The largest error in a logit to plan for. Default 0.02. */
  tolerance?: number;
  /** The most bytes that a client's evaluation keys may take. A plan that cannot meet it is refused. */
  keyBudget?: number;
  /** 2 leaves out short requests and responses, so that clients of release 0.2.0 can use the plan. Default 3. */
  formatVersion?: 2 | 3;
  /** The engine that time and memory are predicted for. It does not change the program. */
  engine?: RealEngineName;
}

export interface Plan extends Forecast {
  blueprint: Blueprint;
  program: Program;
  client: ClientSpec;
}

/** Throws a PlanError for a model that cannot be evaluated encrypted. */
export function planEncryption(model: Model, options: PlanOptions = {}): Plan {
  return planSource(stGcn(model), options);
}

/** The same for what any front end gives. */
export function planSource(source: NetworkSource, options: PlanOptions = {}): Plan {
  const { layout = 'auto', batch = 1, security = 128, parameters = 'auto', tolerance = DEFAULT_TOLERANCE } = options;
  const expect = (holds: boolean, name: keyof PlanOptions, expected: string) => {
    if (!holds) throw new InputError(`${name}: expected ${expected}, got ${options[name]}`);
  };
  expect(layout === 'auto' || LAYOUT_NAMES.includes(layout), 'layout', `auto, ${LAYOUT_NAMES.join(', ')}`);
  expect(Number.isSafeInteger(batch) && batch > 0, 'batch', 'a whole number of at least 1');
  expect(SECURITY_LEVELS.includes(security), 'security', SECURITY_LEVELS.join(', '));
  expect(Number.isFinite(tolerance) && tolerance > 0, 'tolerance', 'a positive number');
  const { keyBudget, formatVersion = 3 } = options;
  expect(formatVersion === 2 || formatVersion === 3, 'formatVersion', '2 or 3');
  expect(keyBudget === undefined || (Number.isFinite(keyBudget) && keyBudget > 0), 'keyBudget', 'a positive number');
  const network = fold(source.network);
  const blueprint: Blueprint = {
    ...chooseBlueprint(network, {
      layout,
      batch,
      security,
      parameters,
      tolerance,
      short: formatVersion > 2,
      keyBudget: keyBudget ? { bytes: keyBudget, firm: true } : USUAL_KEY_BUDGET,
    }),
    probed: source.probed,
    compact: true,
  };
  const { ringDegree } = blueprint.chain.parameters;
  const bits = modulusBits(blueprint.chain.parameters);
  const reached = securityOf(ringDegree, bits);
  if (reached < security && !(options.insecure && security === 128)) {
    throw new PlanError(
      `the paper's parameters for this model, ${bits} bits at N = ${ringDegree}, give about ${reached}-bit security, not ` +
        `${security}. ${security === 128 ? 'Pass --insecure to use them anyway' : 'Leave out --parameters paper'}`,
    );
  }
  const plan = assemble(source, network, blueprint, options.engine, machineRates);
  if (keyBudget && plan.summary.keyBytes > keyBudget) {
    throw new PlanError(
      `no plan has keys within ${formatBytes(keyBudget)}: the smallest found take ${formatBytes(plan.summary.keyBytes)}. ` +
        `Use --key-budget ${Math.ceil(plan.summary.keyBytes / 0.95e5) / 10}, or a model with fewer activations`,
    );
  }
  return plan;
}

/** The plan that a stored blueprint describes. A server starts without timing the machine, so its seconds are rough. */
export function planFromBlueprint(model: Model, blueprint: Blueprint, engine?: RealEngineName): Plan {
  const source = stGcn(model, { probed: blueprint.probed });
  return assemble(source, fold(source.network), blueprint, engine, referenceRates);
}

function assemble(
  source: NetworkSource,
  network: Network,
  blueprint: Blueprint,
  engine: RealEngineName | undefined,
  ratesOf: RateSource,
): Plan {
  const circuit = buildCircuit(network, blueprint);
  if (circuit.stages.length !== blueprint.chain.stages.length)
    throw new PlanError('the blueprint was not made for this model');
  const program = compileProgram(circuit, blueprint.chain);
  const client: ClientSpec = {
    ...wireFormat(blueprint, circuit, program),
    input: source.client.input,
    normalisation: source.client.normalisation,
    inputScale: blueprint.chain.inputScale,
    classNames: source.client.classNames,
    tolerance: blueprint.tolerance,
    logitLimit: Math.max(network.output.limit, (blueprint.bounded && blueprint.logitBound) || 0),
    ...(blueprint.bounded && { bounded: true }),
  };
  return { blueprint, program, client, ...forecast(blueprint, circuit, program, chooseEngine(engine), ratesOf) };
}

/** Refuses a run that would not fit, before it starts. */
export function checkMemory({ summary }: Plan, availableBytes = availableMemory()): void {
  const onSeal = summary.engine === 'seal' && availableBytes > SEAL_HEAP_BYTES;
  if (summary.memoryBytes <= (onSeal ? SEAL_HEAP_BYTES : availableBytes)) return;
  const limit = onSeal
    ? `node-seal's heap ends at ${formatBytes(SEAL_HEAP_BYTES)}`
    : `${formatBytes(availableBytes)} is available`;
  const ways = [
    summary.clipsPerPass > 1 && 'a smaller --batch',
    onSeal && 'the native engine',
    'a narrower or pruned model',
  ];
  throw new PlanError(
    `this run needs about ${formatBytes(summary.memoryBytes)} of memory, and ${limit}. Use ${ways.filter(Boolean).join(', or ')}${onSeal ? '' : `. ${MEMORY_HINT}`}`,
  );
}
