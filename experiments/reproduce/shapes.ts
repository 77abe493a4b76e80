/** The paper's networks, compiled with its parameters and counted. */

import { memoize } from '../../common/memoize.js';
import { Random } from '../../common/random.js';
import type { RealEngineName } from '../../he/evaluator.js';
import { stGcn } from '../../he/frontends/st-gcn/st-gcn.js';
import { fold } from '../../he/graph/passes/fold.js';
import { estimateSensitivity } from '../../he/graph/sensitivity.js';
import { LAYOUTS } from '../../he/layouts/index.js';
import { noiseModelOf } from '../../he/parameters/chain.js';
import { compileProgram } from '../../he/parameters/compile.js';
import { PAPER_RING_DEGREES, paperChain } from '../../he/parameters/paper.js';
import { DEFAULT_TOLERANCE } from '../../he/plan.js';
import { blueprintSchema } from '../../he/planner/blueprint.js';
import { forecast, type PlanSummary } from '../../he/summary.js';
import type { Model } from '../../model/model.js';
import { weight } from '../../model/weights.js';
import { findPrimes } from '../../protocol/parameters.js';
import { freshWeights } from '../../train/weights.js';
import { syntheticPaperModel } from '../synthetic-model.js';
import type { CountedLayout } from './published.js';

/** The paper does not say which activations it prunes. These are the first ones of blocks 2 and 3. */
export const PRUNING_ORDER = [2, 4];

export interface Setting {
  /** Channels of the first block. */
  width: number;
  /** How many activations are pruned. */
  pruned: number;
  layout: CountedLayout;
  batch: number;
}

/** What `plan --parameters paper` gives for each setting, without its search: a circuit takes seconds to build. */
export function paperPlanner(engine: RealEngineName): (setting: Setting) => PlanSummary {
  const narrow = syntheticPaperModel({ width: 1, pruned: [] });
  return memoize(
    (setting: Setting) => summarise(reshaped(narrow, setting), setting, engine),
    ({ width, pruned, layout, batch }) => [width, pruned, layout, batch].join(),
  );
}

/** With untrained weights, which is quicker than fitting batch norms, and changes no count. */
function reshaped(model: Model, { width, pruned }: Setting): Model {
  const architecture = structuredClone(model.architecture);
  for (const block of architecture.blocks) block.channels *= width / model.architecture.blocks[0].channels;
  for (const index of PRUNING_ORDER.slice(0, pruned)) architecture.blocks[index >> 1].activations[index % 2] = 'pruned';
  const graph = {
    shape: [architecture.partitions, architecture.joints, architecture.joints],
    values: weight(model.weights, 'A'),
  };
  const weights = freshWeights(
    architecture,
    graph,
    { coefficients: 'shared', polynomial: [0.1, 0.5, 0] },
    new Random(0),
  );
  return { ...model, architecture, weights };
}

function summarise(model: Model, { layout, batch }: Setting, engine: RealEngineName): PlanSummary {
  const network = fold(stGcn(model).network);
  const sensitivity = estimateSensitivity(network);
  for (const ringDegree of PAPER_RING_DEGREES) {
    const context = { network, sensitivity, slots: ringDegree / 2, activationLevels: 2 } as const;
    const [variant] = LAYOUTS[layout].variants(context, batch);
    const circuit = LAYOUTS[layout].build(context, variant);
    const draft = paperChain(noiseModelOf(circuit), ringDegree);
    if (!draft) continue;
    const chain = { ...draft, parameters: findPrimes(draft.parameters) };
    const fixed = { activationLevels: 2, tolerance: DEFAULT_TOLERANCE, security: null, compact: true };
    const blueprint = blueprintSchema.parse({ layout, variant, batch, chain, ...fixed });
    return forecast(blueprint, circuit, compileProgram(circuit, chain), engine).summary;
  }
  throw new Error("expected the paper's parameters to carry its own networks");
}
