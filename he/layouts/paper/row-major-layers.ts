/**
 * The layers of the row-major and Fast-HEAR layouts. The adjacency takes a rotation for each of its diagonals, and a
 * plaintext for each diagonal and pair of groups. Without lanes, a temporal layer and a uniform classifier have the same
 * weight in every slot, and are the channel layout's. With lanes, their weights are plaintexts too.
 */

import { chunks, range } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain } from '../../circuit/circuit.js';
import type { Node } from '../../graph/node.js';
import type { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import type { LinearLayer } from '../../graph/operations/layer.js';
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { Phase } from '../channel/grid.js';
import { rowPattern } from '../channel/grid.js';
import type { Shares } from '../channel/head.js';
import { classify } from '../channel/head.js';
import { type ChannelTensor, temporalLayer, tensorOf } from '../channel/layers.js';
import type { LayoutContext } from '../layout.js';
import { applyDiagonals, type Kernel, type Route } from './diagonal-method.js';
import type { GroupedTensor, PaperLayers } from './lower-network.js';
import type { RowGrid, SlotValue } from './row-major-grid.js';
import { diagonalOffsets, mergedWeight } from './sparse-adjacency.js';
import { rowsOf, tapsByShift, temporalTaps } from './stack.js';
import { type Weighed, weighSlots } from './weighted-head.js';

/** The frames in `rows` receive what lies `shift` slots further on, through a matrix of weights for each joint. */
interface JointTap {
  shift: number;
  rows: number[];
  weights: ((output: number, input: number) => number)[];
}

/** Whether a layer reads or writes a tensor with lanes. */
export function meetsLanes(grid: RowGrid, layer: LinearLayer): boolean {
  return [layer, ...layer.inputs].some((node) => grid.stack(node).lanes.length > 1);
}

/** A tensor has a list for each person and phase in use, in that order. */
export class RowLayers implements PaperLayers {
  constructor(
    private readonly builder: CircuitBuilder,
    private readonly context: LayoutContext,
    private readonly grid: RowGrid,
  ) {}

  /** The plaintexts and the bias are zero outside the frames, which gives the next layer its zero padding. */
  spatial(layer: GraphConvolution, input: GroupedTensor): GroupedTensor {
    const { joints } = layer;
    const diagonals = diagonalOffsets(layer).map((shift) => ({
      shift,
      weights: range(joints).map((target) =>
        target + shift >= 0 && target + shift < joints ? mergedWeight(layer, target + shift, target) : () => 0,
      ),
    }));
    const phases = this.phases(layer.input);
    const patterns = phases.map(rowPattern);
    const bundles = [...new Set(patterns)].map((pattern) => {
      const targets = range(phases.length).filter((at) => patterns[at] === pattern);
      const taps = diagonals.map((diagonal) => ({ ...diagonal, rows: rowsOf(phases[targets[0]]) }));
      return [{ kernel: this.kernel(layer.input, layer, taps), sources: targets.map((at) => input[at]), targets }];
    });
    const bias: SlotValue = (channel, _, joint) => layer.bias[channel * joints + joint];
    const biases = phases.map(memoize((phase: Phase) => this.plaintexts(layer, phase, bias), rowPattern));
    return this.apply(layer, bundles, biases);
  }

  /** With lanes, the plaintexts are zero where a tap would read the padding, or a lane that is not its own. */
  temporal(layer: TemporalConvolution, inputs: GroupedTensor[]): GroupedTensor {
    const { builder, grid } = this;
    const { network, sensitivity } = this.context;
    if (!meetsLanes(grid, layer)) {
      const tensors = inputs.map((input, branch) => this.asChannels(layer.inputs[branch], input));
      return temporalLayer(builder, grid, layer, sensitivity.of(layer), tensors).map(({ wires }) => wires);
    }
    const [sources, outputs] = [grid.ownPhases(layer.input), grid.ownPhases(layer)];
    const persons = range(network.input.persons);
    const bundles = sources.map(({ phase }, from) =>
      outputs.flatMap((output, to) =>
        temporalTaps(grid, layer, output, phase).map(({ branch, taps }) => {
          const inSlots = taps.map(({ shift, rows, weight }) => ({
            shift: shift * grid.rowSize,
            rows,
            weights: range(network.input.joints).map(() => weight),
          }));
          return {
            kernel: this.kernel(layer.inputs[branch], layer, inSlots),
            sources: persons.map((person) => inputs[branch][person * sources.length + from]),
            targets: persons.map((person) => person * outputs.length + to),
          };
        }),
      ),
    );
    const bias: SlotValue = (channel, frame) => layer.bias[channel * layer.frames + frame];
    return this.apply(layer, bundles, this.forEveryPerson(layer, bias));
  }

  /** For each ciphertext of a tensor, a value for each of its channels. */
  perChannel(node: Node, values: Float64Array): Plain[] {
    if (this.grid.stack(node).lanes.length === 1) return this.phases(node).flatMap(() => [...values]);
    return this.forEveryPerson(node, (channel) => values[channel]).flat();
  }

  classify(input: GroupedTensor): Shares[] {
    const { builder, context, grid } = this;
    const { classifier } = context.network;
    const stack = grid.stack(classifier.input);
    if (classifier.uniformWeights && stack.lanes.length === 1) {
      return classify(builder, context, this.asChannels(classifier.input, input));
    }
    const phases = grid.ownPhases(classifier.input);
    const sources = phases.flatMap((phase, at) =>
      range(stack.groups).map(
        (group): Weighed => ({
          wires: chunks(input, phases.length).map((person) => person[at][group]),
          weights: (label) => grid.fillGroup(stack, group, phase, (...place) => classifier.weight(label, ...place)),
        }),
      ),
    );
    const rows = grid.usedRows(classifier.input);
    const wires = weighSlots(builder, context, sources, rows * grid.clipSize);
    return [{ wires, rows, rowStep: 1 }];
  }

  private phases(node: Node): Phase[] {
    return this.grid.active(node.spacing);
  }

  private asChannels(node: Node, wires: GroupedTensor): ChannelTensor {
    return tensorOf(this.phases(node), wires.flat());
  }

  /** One for each group. */
  private plaintexts(node: Node, phase: Phase, value: SlotValue): Plain[] {
    const stack = this.grid.stack(node);
    return range(stack.groups).map((group) => () => this.grid.fillGroup(stack, group, phase, value));
  }

  private forEveryPerson(node: Node, value: SlotValue): Plain[][] {
    const own = this.grid.ownPhases(node).map((phase) => this.plaintexts(node, phase, value));
    return range(this.context.network.input.persons).flatMap(() => own);
  }

  private apply(node: LinearLayer, bundles: Route[][], biases: Plain[][]): GroupedTensor {
    const used = bundles.filter((bundle) => bundle.length > 0);
    const layer = { bundles: used, biases, blockSize: this.grid.slots, sharing: used[0][0].targets.length };
    return applyDiagonals(this.builder, this.context, node, layer);
  }

  private kernel(source: Node, target: Node, taps: JointTap[]): Kernel {
    const { grid } = this;
    const [from, to] = [grid.stack(source), grid.stack(target)];
    const reaches = tapsByShift(from, to, taps);
    return {
      inputs: from.groups,
      diagonals: 1,
      shifts: reaches.map(([shift]) => shift),
      energy: source.energy / from.lanes.length,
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
