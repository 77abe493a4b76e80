/** The walk through a network that the paper's layouts share. */

import { chunks } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { Node } from '../../graph/node.js';
import { Activation } from '../../graph/operations/activation.js';
import type { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { LayoutContext } from '../layout.js';
import { activate, byKind } from '../shared/lower.js';

/** Lists of ciphertexts, all of one length: each has a ciphertext for each group of channels. */
export type GroupedTensor = Wire[][];

export interface PaperLayers {
  spatial(layer: GraphConvolution, input: GroupedTensor): GroupedTensor;
  temporal(layer: TemporalConvolution, inputs: GroupedTensor[]): GroupedTensor;
  /** For each ciphertext of a node, a value for each of its channels. */
  perChannel(node: Node, values: Float64Array): Plain[];
}

/** Returns the tensor that the classifier reads. */
export function lowerNetwork(
  builder: CircuitBuilder,
  context: LayoutContext,
  layers: PaperLayers,
  request: GroupedTensor,
): GroupedTensor {
  const { network } = context;
  return network.walk<GroupedTensor>((node, inputs) => {
    if (node === network.input) return request;
    if (node === network.output) return inputs[0];
    if (node instanceof Activation) {
      const wires = activate(builder, context, node, inputs[0].flat(), (values) => layers.perChannel(node, values));
      return chunks(wires, inputs[0][0].length);
    }
    return byKind(node, {
      spatial: (layer) => layers.spatial(layer, inputs[0]),
      temporal: (layer) => layers.temporal(layer, inputs),
    });
  });
}
