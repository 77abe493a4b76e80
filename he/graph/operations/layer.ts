/** A layer is an affine operation with weights. Each layout evaluates it in its own way: see layouts/shared/lower.ts. */

import type { Part } from '../../circuit/circuit.js';
import type { Filters } from '../filters.js';
import { Node } from '../node.js';
import type { ChannelMap } from './affine.js';

/** A node `z` that stands for the value `gain·z + offset` of the network before folding. */
export interface Carried {
  node: Node;
  map: ChannelMap;
}

/** For each frame, a plane (channels, joints) of weights. Frames far from both ends share their planes. */
export type FrameWeights = Float64Array[];

export abstract class LinearLayer extends Node {
  /** Its row in the paper's tables. */
  abstract readonly part: Part;
  abstract readonly filters: Filters;

  /** The result for inputs of zero. */
  abstract biasAt(channel: number, frame: number, joint: number): number;

  /**
   * The layer that reads the carried nodes and gives `output` of this one's result. For `y = Σ w·x + b`:
   *
   *   weight = gain'·w·gain        bias = gain'·(Σ w·offset + b) + offset'
   */
  abstract fold(inputs: Carried[], output: ChannelMap): LinearLayer;

  /** From the weights of a sum over the result, those over each input that give the same sum, less the bias. */
  abstract transpose(weights: FrameWeights): FrameWeights[];
}

/** Computes a plane once for each distinct list of planes that it is made from. */
export function sharingPlanes<Plane extends Float64Array | undefined>(
  sources: Plane[][],
  make: (planes: Plane[]) => Float64Array,
): FrameWeights {
  const known: { planes: Plane[]; result: Float64Array }[] = [];
  return sources.map((planes) => {
    const found = known.find((entry) => entry.planes.every((plane, at) => plane === planes[at]));
    if (found) return found.result;
    known.push({ planes, result: make(planes) });
    return known[known.length - 1].result;
  });
}
