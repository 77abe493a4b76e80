/** The channel layout's layers and activations in turn, from the request to the head. */

import { chunks, range } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { Node } from '../../graph/node.js';
import { Activation } from '../../graph/operations/activation.js';
import { LinearLayer } from '../../graph/operations/layer.js';
import { Quadratic } from '../../graph/operations/quadratic.js';
import type { LayoutContext } from '../layout.js';
import { activate, byKind, Lowered } from '../shared/lower.js';
import type { SlotGrid } from './grid.js';
import { type ChannelTensor, spatialLayer, temporalLayer, tensorOf, withCopies } from './layers.js';
import { activateParts, joinParts, pairedStages } from './pairs.js';
import { layerStages } from './stages.js';

export class Body {
  /** The first layer has `inputGrid`, whose lanes may repeat. */
  constructor(
    private readonly builder: CircuitBuilder,
    private readonly context: LayoutContext,
    private readonly grid: SlotGrid,
    private readonly inputGrid: SlotGrid,
  ) {}

  /** The nodes before `end`. Pairs that start `apart` are joined by the first activation. */
  run(inputs: Wire[], end: Node, apart = false): Lowered<ChannelTensor> {
    const { builder, context, grid } = this;
    const nodes = context.network.nodes.slice(0, context.network.nodes.indexOf(end));
    if (!apart) return this.extend(this.begin(grid.paired ? joinParts(builder, context, inputs) : inputs), nodes);
    const [square] = context.network.all(Quadratic);
    const parts = builder.forEach(chunks(inputs, inputs.length / 2), (part) =>
      this.extend(this.begin(part), nodes.slice(0, nodes.indexOf(square)), true),
    );
    const wires = parts.map((part) => part.of(square.input).flatMap((phase) => phase.wires));
    const joined = tensorOf(parts[0].of(square.input), activateParts(builder, context, square, wires));
    return this.extend(parts[0].set(square, joined), nodes);
  }

  private begin(wires: Wire[]): Lowered<ChannelTensor> {
    return new Lowered([[this.context.network.input, tensorOf(this.grid.active(1), wires)]]);
  }

  /** Adds the nodes that are missing. Unless the tensors are `real` parts, a layer on pairs takes its square along. */
  private extend(tensors: Lowered<ChannelTensor>, nodes: Node[], real = false): Lowered<ChannelTensor> {
    const { builder, context } = this;
    const { network, sensitivity } = context;
    const copies = new Lowered<ChannelTensor>();
    for (const node of nodes) {
      if (tensors.has(node)) continue;
      if (node instanceof Activation) tensors.set(node, this.activate(node, tensors.of(node.input)));
      if (!(node instanceof LinearLayer)) continue;
      const grid = node.input === network.input ? this.inputGrid : this.grid;
      const gains = sensitivity.of(node);
      for (const input of node.inputs.filter((own) => !copies.has(own)))
        copies.set(input, withCopies(builder, grid, node, sensitivity.of(input).output, tensors.of(input)));
      const inputs = node.inputs.map((input) => copies.of(input));
      const paired = grid.paired && !real;
      const square = network.all(Quadratic).find(({ input }) => paired && input === node);
      const stages = paired ? pairedStages(builder, context, square) : layerStages(builder, grid.lanes, node.channels);
      const output = byKind(node, {
        spatial: (layer) => spatialLayer(builder, grid, layer, gains, inputs[0], stages),
        temporal: (layer) => temporalLayer(builder, grid, layer, gains, inputs, stages),
      });
      tensors.set(square ?? node, output);
    }
    return tensors;
  }

  private activate(node: Activation, tensor: ChannelTensor): ChannelTensor {
    const { lanes, slots } = this.grid;
    const perChannel = (values: Float64Array) => {
      const ofWires = range(lanes.wires(values.length)).map((wire): Plain => {
        const valueAt = (slot: number) => values[lanes.channel(wire, slot % lanes.count)] ?? 0;
        return lanes.count === 1 ? values[wire] : () => Float64Array.from(range(slots), valueAt);
      });
      return tensor.flatMap(() => ofWires);
    };
    const wires = tensor.flatMap((phase) => phase.wires);
    return tensorOf(tensor, activate(this.builder, this.context, node, wires, perChannel));
  }
}
