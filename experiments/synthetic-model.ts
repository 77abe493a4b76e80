/** The paper's networks with synthetic weights. Cost depends on shapes and on value ranges, and not on what was learnt. */
import { range, sum } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { adjacency } from '../data/graphs/graph.js';
import { builtinGraph } from '../data/graphs/skeletons.js';
import { numberNames } from '../data/labels/labels.js';
import type { ActivationKind, Architecture } from '../model/architecture.js';
import { forward } from '../model/forward.js';
import type { Model } from '../model/model.js';
import { typicalInput } from '../model/typical-input.js';
import { blockKeys, weight } from '../model/weights.js';
import { freshWeights } from '../train/weights.js';

/** Frames of the clip that the batch norms are fitted on. */
const CALIBRATION_FRAMES = 24;

export interface PaperShape {
  /** Channels of the first block: 64 or 128. */
  width: number;
  /** Activations that are pruned, numbered `2·block + position`. */
  pruned: number[];
  frames?: number;
}

/** On NTU's shapes, with random weights, and with batch norms that describe its values as a trained model's do. */
export function syntheticPaperModel({ width, pruned, frames = 256 }: PaperShape): Model {
  const graph = builtinGraph('ntu-25');
  const kind = (index: number): ActivationKind => (pruned.includes(index) ? 'pruned' : 'polynomial');
  const architecture: Architecture = {
    inputChannels: 3,
    frames,
    joints: graph.joints,
    persons: 2,
    partitions: 3,
    classes: 60,
    temporalKernel: 9,
    blocks: [1, 2, 2].map((factor, block) => ({
      channels: factor * width,
      stride: block === 1 ? 2 : 1,
      residual: false,
      activations: [kind(2 * block), kind(2 * block + 1)],
    })),
  };
  const start = { coefficients: 'shared', polynomial: [0.1, 0.5, 0] } satisfies Parameters<typeof freshWeights>[2];
  const weights = freshWeights(architecture, adjacency(graph, 'spatial', 'symmetric'), start, new Random(width));
  // Logits of about the size that a trained classifier gives.
  weight(weights, 'fcn.weight').set(weight(weights, 'fcn.weight').map((value) => 10 * value));
  const model = { architecture, weights, graph, preprocessing: null, classNames: numberNames(60), ranges: null };
  fitBatchNorms({ ...model, architecture: { ...architecture, frames: CALIBRATION_FRAMES, persons: 1 } });
  return model;
}

/** One forward pass for each batch norm, in order, since each changes what the next one sees. */
function fitBatchNorms(model: Model): void {
  const input = typicalInput(model, 0);
  for (const fitted of range(2 * model.architecture.blocks.length)) {
    const keys = blockKeys(fitted >> 1);
    const prefix = fitted % 2 === 0 ? keys.graphNorm : keys.temporalNorm;
    forward(model, input, (index, channels) => {
      if (index !== fitted) return;
      for (const [channel, values] of channels.entries()) {
        const mean = sum(values) / values.length;
        weight(model.weights, `${prefix}.running_mean`)[channel] = mean;
        weight(model.weights, `${prefix}.running_var`)[channel] =
          sum(values.map((value) => (value - mean) ** 2)) / values.length;
      }
    });
  }
}
