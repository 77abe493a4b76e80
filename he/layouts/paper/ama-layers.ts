/**
 * The layers of the AMA layout. The adjacency only chooses which joint's ciphertexts are read, so it needs no rotation.
 * Rotations mix the channels of a stack and move frames. Every tensor is zero outside its frames.
 */

import { range } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain } from '../../circuit/circuit.js';
import type { Node } from '../../graph/node.js';
import type { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import type { LinearLayer } from '../../graph/operations/layer.js';
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { Phase } from '../channel/grid.js';
import type { LayoutContext } from '../layout.js';
import type { AmaGrid } from './ama-grid.js';
import { applyDiagonals, type Kernel, type Route } from './diagonal-method.js';
import type { GroupedTensor, PaperLayers } from './lower-network.js';
import { mergedWeight, patternedMatrices } from './sparse-adjacency.js';
import { rowsOf, type Tap, tapsByShift, temporalTaps } from './stack.js';

/** A tensor has a list for each phase in use, joint and set of persons, in that order. */
export class AmaLayers implements PaperLayers {
  /** Entries of a tensor for each phase. */
  private readonly phaseSize: number;

  constructor(
    private readonly builder: CircuitBuilder,
    private readonly context: LayoutContext,
    private readonly grid: AmaGrid,
  ) {
    this.phaseSize = context.network.input.joints * grid.personSets;
  }

  /** One product for each entry of each patterned matrix. Those that read one joint share its rotations. */
  spatial(layer: GraphConvolution, input: GroupedTensor): GroupedTensor {
    const { joints } = layer;
    const { personSets } = this.grid;
    const readers = range(joints).map((): number[] => []);
    for (const matrix of patternedMatrices(layer)) {
      for (const { source, target } of matrix) readers[source].push(target);
    }
    const phases = this.phases(layer.input);
    const bundles = phases.flatMap((phase, at) => {
      const entries = (joint: number) => range(personSets).map((set) => (at * joints + joint) * personSets + set);
      const rows = rowsOf(phase);
      return readers.map((targets, source) =>
        targets.map((target) => ({
          kernel: this.kernel(layer.input, layer, [{ shift: 0, rows, weight: mergedWeight(layer, source, target) }]),
          sources: entries(source).map((entry) => input[entry]),
          targets: entries(target),
        })),
      );
    });
    const biases = phases.flatMap((phase) =>
      range(joints).flatMap((joint) =>
        repeat(
          this.plaintexts(layer, phase, (channel) => layer.bias[channel * joints + joint]),
          personSets,
        ),
      ),
    );
    return this.apply(layer, bundles, biases, this.grid.personSets);
  }

  /** All joints share the plaintexts, which are zero where a tap would read the padding. */
  temporal(layer: TemporalConvolution, inputs: GroupedTensor[]): GroupedTensor {
    const outputs = this.phases(layer);
    const entries = (phase: number) => range(this.phaseSize).map((at) => phase * this.phaseSize + at);
    const bundles = this.phases(layer.input).map(({ phase }, from) =>
      outputs.flatMap((output, to) =>
        temporalTaps(this.grid, layer, output, phase).map(({ branch, taps }) => ({
          kernel: this.kernel(layer.inputs[branch], layer, taps),
          sources: entries(from).map((entry) => inputs[branch][entry]),
          targets: entries(to),
        })),
      ),
    );
    const biases = outputs.flatMap((phase) =>
      repeat(
        this.plaintexts(layer, phase, (channel, frame) => layer.bias[channel * layer.frames + frame]),
        this.phaseSize,
      ),
    );
    return this.apply(layer, bundles, biases, this.phaseSize);
  }

  /** For each ciphertext of a node, a plaintext with a value for each channel. */
  perChannel(node: Node, values: Float64Array): Plain[] {
    return this.phases(node).flatMap((phase) =>
      repeat(
        this.plaintexts(node, phase, (channel) => values[channel]),
        this.phaseSize,
      ).flat(),
    );
  }

  private phases(node: Node): Phase[] {
    return this.grid.active(node.spacing);
  }

  /** One for each group. */
  private plaintexts(node: Node, phase: Phase, value: (channel: number, frame: number) => number): Plain[] {
    const stack = this.grid.stack(node);
    return range(stack.groups).map(
      (group) => () =>
        this.grid.fill(stack, group, rowsOf(phase), (channel, at) => value(channel, phase.entries[at].frame)),
    );
  }

  private apply(node: LinearLayer, bundles: Route[][], biases: Plain[][], sharing: number): GroupedTensor {
    const { blockSize } = this.grid;
    const used = bundles.filter((bundle) => bundle.length > 0);
    return applyDiagonals(this.builder, this.context, node, { bundles: used, biases, blockSize, sharing });
  }

  private kernel(source: Node, target: Node, taps: Tap[]): Kernel {
    const { grid } = this;
    const [from, to] = [grid.stack(source), grid.stack(target)];
    const reaches = tapsByShift(from, to, taps);
    return {
      inputs: from.groups,
      diagonals: from.width,
      shifts: reaches.map(([shift]) => shift),
      energy: source.energy / from.lanes.length,
      plaintext({ output, input, giant, baby, shift }) {
        const values = new Float64Array(grid.slots);
        for (const { tap, fromLane, toLane } of reaches[shift][1]) {
          for (let block = 0; block < grid.blocks; block++) {
            const row = to.channelAt(output, toLane, block);
            const column = from.channelAt(input, fromLane, block + giant + baby);
            if (row < to.channels && column < from.channels)
              grid.write(values, block + giant, to.lanes[toLane], tap.rows, tap.weight(row, column));
          }
        }
        return values;
      },
    };
  }
}

function repeat<Item>(item: Item, count: number): Item[] {
  return range(count).map(() => item);
}
