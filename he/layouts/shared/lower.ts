/** The one place where layouts ask what kind of layer they have. A new kind is a method here, which every layout must then have. */

import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Stage, Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import type { Node } from '../../graph/node.js';
import type { Activation, ActivationInput } from '../../graph/operations/activation.js';
import { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import type { LinearLayer } from '../../graph/operations/layer.js';
import { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { LayoutContext } from '../layout.js';

export interface LayerCases<Result> {
  spatial(layer: GraphConvolution): Result;
  temporal(layer: TemporalConvolution): Result;
}

export function byKind<Result>(node: Node, cases: LayerCases<Result>): Result {
  if (node instanceof GraphConvolution) return cases.spatial(node);
  if (node instanceof TemporalConvolution) return cases.temporal(node);
  throw new RangeError(`${node.name}: expected a layer of a folded network, got ${node.describe()}`);
}

/** What a layout has made of each node so far. */
export class Lowered<Tensor> extends Map<Node, Tensor> {
  of(node: Node): Tensor {
    const tensor = this.get(node);
    if (!tensor) throw new Error(`expected ${node.name} to be evaluated before it is read`);
    return tensor;
  }
}

export function stageName({ name, part }: LinearLayer): Pick<Stage, 'layer' | 'part'> {
  return { layer: name, part };
}

/** An activation is the same in every layout, but for where each channel lies. */
export function activate(
  builder: CircuitBuilder,
  { sensitivity, activationLevels }: LayoutContext,
  node: Activation,
  wires: Wire[],
  perChannel: ActivationInput['perChannel'],
): Wire[] {
  return node.lower({ builder, wires, perChannel, gain: sensitivity.of(node).output, activationLevels });
}

/** A stage that only prepares the request counts towards the first layer. */
export function requestStage({ layers: [first] }: Network): Pick<Stage, 'layer' | 'part'> {
  return first ? stageName(first) : { layer: 'classifier', part: 'classifier' };
}
