/** The walk through a network that the paper's layouts share. A tensor is lists of ciphertexts, all of one length. */
import { chunks } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { SpatialLayer, TemporalLayer } from '../../graph/network.js';
import type { LayoutContext } from '../layout.js';
import { activate } from '../shared/activation.js';

interface Layers {
  spatial(layer: SpatialLayer, index: number, input: Wire[][]): Wire[][];
  temporal(layer: TemporalLayer, index: number, input: Wire[][], blockInput: Wire[][]): Wire[][];
  /** For each ciphertext of a tensor, a value for each of its channels. */
  perChannel(tensor: number, values: Float64Array): Plain[];
}

/** Every layer with its activation. Returns the tensor that the classifier reads. */
export function runLayers(builder: CircuitBuilder, context: LayoutContext, layers: Layers, input: Wire[][]): Wire[][] {
  const tensors = [input];
  context.network.layers.forEach((layer, index) => {
    const output =
      layer.kind === 'spatial'
        ? layers.spatial(layer, index, tensors[index])
        : layers.temporal(layer, index, tensors[index], tensors[index - 1]);
    const shifts = layer.shifts && layers.perChannel(index + 1, layer.shifts);
    tensors.push(shifts ? chunks(activate(builder, context, index, output.flat(), shifts), output[0].length) : output);
  });
  return tensors[tensors.length - 1];
}
