/** The paper's tables, each published figure beside ours. Every key says what kind of figure it holds. */
import { setImmediate } from 'node:timers/promises';
import type { Observer } from '../../common/progress.js';
import { PARTS, type Part } from '../../he/circuit/circuit.js';
import { addFigures, countsOf, NO_WORK, type OperationCounts } from '../../he/cost/workload.js';
import { chooseEngine, type RealEngineName } from '../../he/evaluator.js';
import type { PlanSummary } from '../../he/summary.js';
import { layerFormulas, methodFormula } from './formulas.js';
import {
  PAPER_LAYOUTS,
  PUBLISHED_BATCHES,
  PUBLISHED_CIPHERTEXTS,
  PUBLISHED_LAYERS,
  PUBLISHED_METHODS,
  PUBLISHED_PRUNING,
} from './published.js';
import { paperPlanner, type Setting } from './shapes.js';

/** What a table is about, where it does not say otherwise. */
const USUAL: Setting = { width: 64, pruned: 1, layout: 'ama', batch: 1 };

type Planner = (setting: Partial<Setting>) => PlanSummary;

export type PaperTables = Awaited<ReturnType<typeof reproduceTables>>;

export async function reproduceTables(observer: Observer = {}) {
  const planner = paperPlanner(chooseEngine<RealEngineName>(undefined, observer));
  const plan: Planner = (setting) => planner({ ...USUAL, ...setting });
  const settings: Partial<Setting>[] = [
    ...PUBLISHED_CIPHERTEXTS,
    ...PUBLISHED_PRUNING,
    ...PUBLISHED_BATCHES.map(({ batch }) => ({ batch })),
    { layout: 'fast-hear' },
  ];
  // The planner remembers them, so the tables below take no time.
  for (const [done, setting] of settings.entries()) {
    observer.onProgress?.({ task: 'counting operations', done, total: settings.length });
    await setImmediate();
    plan(setting);
  }
  observer.onProgress?.({ task: 'counting operations', done: settings.length, total: settings.length });
  const { engine, threads } = plan({});
  return {
    /** What the predicted seconds are for, on this machine. */
    predictedFor: { engine, threads },
    warning:
      "INSECURE: the paper's parameters for pruned models, 680 or 600 bits at N = 16384, are below 128-bit security",
    layers: layerTable(plan),
    ciphertexts: ciphertextTable(plan),
    batches: batchTable(plan),
    pruning: pruningTable(plan),
    methods: methodTable(plan),
  };
}

function added(all: OperationCounts[]): OperationCounts {
  return all.reduce((total, counts) => addFigures(total, counts), countsOf(NO_WORK));
}

function layerTable(plan: Planner) {
  return PAPER_LAYOUTS.flatMap((layout) => {
    const { layers } = plan({ layout });
    const row = (part: Part | 'total', parts: readonly Part[]) => ({
      layout,
      part,
      counted: added(layers.filter((layer) => parts.includes(layer.part)).map(({ operations }) => operations)),
      byFormula: added(parts.map((own) => layerFormulas(layout, 1)[own])),
      published: added(parts.map((own) => PUBLISHED_LAYERS[layout][own])),
    });
    return [...PARTS.map((part) => row(part, [part])), row('total', PARTS)];
  });
}

/** An activation squares each ciphertext of its layer once. */
function ciphertextTable(plan: Planner) {
  return PUBLISHED_CIPHERTEXTS.map(({ width, layout, ...published }) => {
    const { layers, predictedSeconds } = plan({ width, layout });
    const counts = layers.filter(({ part }) => part === 'activation').map(({ operations }) => operations.cmult);
    const counted = { firstBlock: counts[0], lastBlock: counts[counts.length - 1] };
    return { width, layout, counted, predictedSeconds, published };
  });
}

/** One clip fills a row-major ciphertext, so there a batch is one pass for each clip. */
function clipByClip({ operations }: PlanSummary, batch: number): OperationCounts {
  return addFigures(countsOf(NO_WORK), operations, batch);
}

function batchTable(plan: Planner) {
  const single = plan({ layout: 'row-major' });
  return PUBLISHED_BATCHES.map(({ batch, ...publishedSeconds }) => {
    const { operations, predictedSeconds } = plan({ batch });
    return {
      batch,
      counted: { 'row-major': clipByClip(single, batch), ama: operations },
      predictedSeconds: { 'row-major': batch * single.predictedSeconds, ama: predictedSeconds },
      publishedSeconds,
    };
  });
}

/** The paper's levels are primes of the chain: one more than there are rescales. */
function pruningTable(plan: Planner) {
  return PUBLISHED_PRUNING.map(({ width, pruned, ...published }) => {
    const { levels, ringDegree, modulusBits, securityBits, insecure, predictedSeconds } = plan({ width, pruned });
    const counted = { levels: levels + 1, ringDegree, modulusBits };
    return { width, pruned, counted, securityBits, insecure, predictedSeconds, published };
  });
}

function methodTable(plan: Planner) {
  return PUBLISHED_METHODS.map(({ method, batch, operations }) => ({
    method,
    batch,
    ...(method === 'CryptoGCN' && { counted: plan({ batch }).operations }),
    ...(method === 'Fast-HEAR' && { counted: clipByClip(plan({ layout: 'fast-hear' }), batch) }),
    byFormula: methodFormula(method, batch),
    published: operations,
  }));
}
