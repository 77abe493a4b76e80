/** The channel layout's layers and activations in turn, from the request to the head. */
import { chunks, range } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { LayoutContext } from '../layout.js';
import { activate } from '../shared/activation.js';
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

  /** The input's tensor, and one for each of the first `count` layers. Pairs that start `apart` are joined by an activation. */
  run(inputs: Wire[], count: number, apart = false): ChannelTensor[] {
    if (apart) return this.extend(this.throughFirstActivation(inputs), count);
    return this.extend([this.inputTensor(this.grid.paired ? joinParts(this.builder, inputs) : inputs)], count);
  }

  private inputTensor(wires: Wire[]): ChannelTensor {
    return tensorOf(1, this.grid.active(1), wires);
  }

  /** Adds a tensor for each layer up to `count`. Those of `real` parts end before their activation. */
  private extend(tensors: ChannelTensor[], count: number, real = false): ChannelTensor[] {
    const { builder, context } = this;
    let blockInput = tensors[tensors.length - 1];
    for (let index = tensors.length - 1; index < count; index++) {
      const [layer, gains] = [context.network.layers[index], context.sensitivity.layers[index]];
      const grid = index === 0 ? this.inputGrid : this.grid;
      const input = withCopies(builder, grid, layer, gains, tensors[index]);
      const stages =
        grid.paired && !real ? pairedStages(builder, context, index) : layerStages(builder, grid.lanes, layer.channels);
      const output =
        layer.kind === 'spatial'
          ? spatialLayer(builder, grid, layer, gains, input, stages)
          : temporalLayer(builder, grid, layer, gains, input, blockInput, stages);
      blockInput = input;
      tensors.push(grid.paired ? output : this.activated(index, output));
    }
    return tensors;
  }

  private throughFirstActivation(inputs: Wire[]): ChannelTensor[] {
    const { builder, context } = this;
    const index = context.network.layers.findIndex(({ shifts }) => shifts);
    const parts = builder.forEach(chunks(inputs, inputs.length / 2), (part) =>
      this.extend([this.inputTensor(part)], index + 1, true),
    );
    const last = parts[0][index + 1];
    const wires = parts.map((part) => part[index + 1].phases.flatMap((phase) => phase.wires));
    return parts[0].with(-1, tensorOf(last.spacing, last.phases, activateParts(builder, context, index, wires)));
  }

  private activated(index: number, tensor: ChannelTensor): ChannelTensor {
    const { builder, context } = this;
    const { lanes, slots } = this.grid;
    const { shifts } = context.network.layers[index];
    if (!shifts) return tensor;
    const ofWires = range(lanes.wires(shifts.length)).map((wire): Plain => {
      const shiftAt = (slot: number) => shifts[wire * lanes.count + (slot % lanes.count)] ?? 0;
      return lanes.count === 1 ? shifts[wire] : () => Float64Array.from(range(slots), shiftAt);
    });
    const wires = tensor.phases.flatMap((phase) => phase.wires);
    const all = tensor.phases.flatMap(() => ofWires);
    return tensorOf(tensor.spacing, tensor.phases, activate(builder, context, index, wires, all));
  }
}
