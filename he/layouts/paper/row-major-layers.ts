/**
 * The layers of the row-major and Fast-HEAR layouts. The adjacency takes a rotation for each of its diagonals, and a
 * plaintext for each diagonal and pair of groups. Without lanes, a temporal layer and a uniform classifier have the same
 * weight in every slot, and are the channel layout's. With lanes, their weights are plaintexts too.
 */
import { chunks, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import { headWeight, isUniform, type SpatialLayer, type TemporalLayer, tensorShape } from '../../graph/network.js';
import { frameSpacing, type Phase, rowPattern } from '../channel/grid.js';
import { classify, type Scores } from '../channel/head.js';
import { type ChannelTensor, temporalLayer } from '../channel/layers.js';
import type { LayoutContext } from '../layout.js';
import { applyDiagonals, type Kernel, type Route } from './diagonal-method.js';
import type { RowGrid, SlotValue } from './row-major-grid.js';
import { diagonalOffsets, mergedWeight } from './sparse-adjacency.js';
import { rowsOf, tapsByShift, temporalTaps } from './stack.js';
import { type Weighed, weighSlots } from './weighted-head.js';

/** For each person and phase in use, in that order: a ciphertext for each group of channels. */
export type RowTensor = Wire[][];

/** The frames in `rows` receive what lies `shift` slots further on, through a matrix of weights for each joint. */
interface JointTap {
  shift: number;
  rows: number[];
  weights: ((output: number, input: number) => number)[];
}

/** Whether temporal layer `index` reads or writes a tensor with lanes. */
export function meetsLanes(grid: RowGrid, layer: TemporalLayer, index: number): boolean {
  const tensors = [index, index + 1, ...(layer.shortcut ? [index - 1] : [])];
  return tensors.some((tensor) => grid.stack(tensor).lanes.length > 1);
}

export class RowLayers {
  constructor(
    private readonly builder: CircuitBuilder,
    private readonly context: LayoutContext,
    private readonly grid: RowGrid,
  ) {}

  /** The plaintexts and the bias are zero outside the frames, which gives the next layer its zero padding. */
  spatial(layer: SpatialLayer, index: number, input: RowTensor): RowTensor {
    const { joints } = this.context.network;
    const diagonals = diagonalOffsets(layer, joints).map((shift) => ({
      shift,
      weights: range(joints).map((target) =>
        target + shift >= 0 && target + shift < joints ? mergedWeight(layer, joints, target + shift, target) : () => 0,
      ),
    }));
    const phases = this.phases(index);
    const patterns = phases.map(rowPattern);
    const bundles = [...new Set(patterns)].map((pattern) => {
      const targets = range(phases.length).filter((at) => patterns[at] === pattern);
      const taps = diagonals.map((diagonal) => ({ ...diagonal, rows: rowsOf(phases[targets[0]]) }));
      return [{ kernel: this.kernel(index, index + 1, taps), sources: targets.map((at) => input[at]), targets }];
    });
    const bias: SlotValue = (channel, _, joint) => layer.bias[channel * joints + joint];
    const biases = phases.map(memoize((phase: Phase) => this.plaintexts(index + 1, phase, bias), rowPattern));
    return this.apply(index, bundles, biases);
  }

  /** With lanes, the plaintexts are zero where a tap would read the padding, or a lane that is not its own. */
  temporal(layer: TemporalLayer, index: number, input: RowTensor, blockInput: RowTensor): RowTensor {
    const { builder, grid } = this;
    const { network, sensitivity } = this.context;
    if (!meetsLanes(grid, layer, index)) {
      const [from, block] = [this.asChannels(index, input), this.asChannels(index - 1, blockInput)];
      return temporalLayer(builder, grid, layer, sensitivity.layers[index], from, block).phases.map(
        ({ wires }) => wires,
      );
    }
    const [inputs, outputs] = [grid.ownPhases(index), grid.ownPhases(index + 1)];
    const persons = range(network.persons);
    const bundles = inputs.map(({ phase }, from) =>
      outputs.flatMap((output, to) =>
        temporalTaps(grid, layer, frameSpacing(network, index), output, phase).map(({ fromShortcut, taps }) => {
          const inSlots = taps.map(({ shift, rows, weight }) => ({
            shift: shift * grid.rowSize,
            rows,
            weights: range(network.joints).map(() => weight),
          }));
          return {
            kernel: this.kernel(fromShortcut ? index - 1 : index, index + 1, inSlots),
            sources: persons.map((person) => (fromShortcut ? blockInput : input)[person * inputs.length + from]),
            targets: persons.map((person) => person * outputs.length + to),
          };
        }),
      ),
    );
    const bias: SlotValue = (channel, frame) => layer.bias[channel * layer.frames + frame];
    return this.apply(index, bundles, this.forEveryPerson(index + 1, bias));
  }

  /** For each ciphertext of a tensor, a value for each of its channels. */
  perChannel(tensor: number, values: Float64Array): Plain[] {
    if (this.grid.stack(tensor).lanes.length === 1) return this.phases(tensor).flatMap(() => [...values]);
    return this.forEveryPerson(tensor, (channel) => values[channel]).flat();
  }

  classify(input: RowTensor): Scores {
    const { builder, context, grid } = this;
    const { classifier, layers } = context.network;
    const stack = grid.stack(layers.length);
    if (isUniform(classifier) && stack.lanes.length === 1) {
      return classify(builder, context, this.asChannels(layers.length, input));
    }
    const phases = grid.ownPhases(layers.length);
    const sources = phases.flatMap((phase, at) =>
      range(stack.groups).map(
        (group): Weighed => ({
          wires: chunks(input, phases.length).map((person) => person[at][group]),
          weights: (label) =>
            grid.fillGroup(stack, group, phase, (...place) => headWeight(classifier, label, ...place)),
        }),
      ),
    );
    const rows = grid.usedRows(layers.length);
    const wires = weighSlots(builder, context, sources, rows * grid.clipSize);
    return { shares: [{ wires, rows, rowStep: 1 }], bias: (label) => classifier.bias[label] };
  }

  private phases(tensor: number): Phase[] {
    return this.grid.active(frameSpacing(this.context.network, tensor));
  }

  private asChannels(tensor: number, wires: RowTensor): ChannelTensor {
    const phases = this.phases(tensor).map((phase, at) => ({ ...phase, wires: wires[at] }));
    return { spacing: frameSpacing(this.context.network, tensor), phases };
  }

  /** One for each group. */
  private plaintexts(tensor: number, phase: Phase, value: SlotValue): Plain[] {
    const stack = this.grid.stack(tensor);
    return range(stack.groups).map((group) => () => this.grid.fillGroup(stack, group, phase, value));
  }

  private forEveryPerson(tensor: number, value: SlotValue): Plain[][] {
    const own = this.grid.ownPhases(tensor).map((phase) => this.plaintexts(tensor, phase, value));
    return range(this.context.network.persons).flatMap(() => own);
  }

  private apply(index: number, bundles: Route[][], biases: Plain[][]): RowTensor {
    const used = bundles.filter((bundle) => bundle.length > 0);
    const layer = { bundles: used, biases, blockSize: this.grid.slots, sharing: used[0][0].targets.length };
    return applyDiagonals(this.builder, this.context, index, layer);
  }

  /** From tensor `source` to tensor `target`. */
  private kernel(source: number, target: number, taps: JointTap[]): Kernel {
    const { grid } = this;
    const [from, to] = [grid.stack(source), grid.stack(target)];
    const reaches = tapsByShift(from, to, taps);
    return {
      inputs: from.groups,
      diagonals: 1,
      shifts: reaches.map(([shift]) => shift),
      energy: sum(tensorShape(this.context.network, source).moments.energy) / from.lanes.length,
      plaintext({ output, input, shift }) {
        const values = new Float64Array(grid.slots);
        for (const { tap, fromLane, toLane } of reaches[shift][1]) {
          const [row, column] = [to.channelAt(output, toLane, 0), from.channelAt(input, fromLane, 0)];
          if (row >= to.channels || column >= from.channels) continue;
          const joints = tap.weights.map((weight) => weight(row, column));
          grid.add(values, to.lanes[toLane], tap.rows, joints);
        }
        return values;
      },
    };
  }
}
