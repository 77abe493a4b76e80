/**
 * The layers of the AMA layout. The adjacency only chooses which joint's ciphertexts are read, so it needs no rotation.
 * Rotations mix the channels of a stack and move frames. Every tensor is zero outside its frames.
 */
import { range, sum } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import { type SpatialLayer, type TemporalLayer, tensorShape } from '../../graph/network.js';
import { frameSpacing, type Phase } from '../channel/grid.js';
import type { LayoutContext } from '../layout.js';
import type { AmaGrid } from './ama-grid.js';
import { applyDiagonals, type Kernel, type Route } from './diagonal-method.js';
import { mergedWeight, patternedMatrices } from './sparse-adjacency.js';
import { rowsOf, type Tap, tapsByShift, temporalTaps } from './stack.js';

/** For each phase in use, joint and set of persons, in that order: a ciphertext for each group of channels. */
export type AmaTensor = Wire[][];

export class AmaLayers {
  /** Entries of a tensor for each phase. */
  private readonly phaseSize: number;

  constructor(
    private readonly builder: CircuitBuilder,
    private readonly context: LayoutContext,
    private readonly grid: AmaGrid,
  ) {
    this.phaseSize = context.network.joints * grid.personSets;
  }

  /** One product for each entry of each patterned matrix. Those that read one joint share its rotations. */
  spatial(layer: SpatialLayer, index: number, input: AmaTensor): AmaTensor {
    const { joints } = this.context.network;
    const { personSets } = this.grid;
    const readers = range(joints).map((): number[] => []);
    for (const matrix of patternedMatrices(layer, joints)) {
      for (const { source, target } of matrix) readers[source].push(target);
    }
    const phases = this.phases(index);
    const bundles = phases.flatMap((phase, at) => {
      const entries = (joint: number) => range(personSets).map((set) => (at * joints + joint) * personSets + set);
      const rows = rowsOf(phase);
      return readers.map((targets, source) =>
        targets.map((target) => ({
          kernel: this.kernel(index, index + 1, [
            { shift: 0, rows, weight: mergedWeight(layer, joints, source, target) },
          ]),
          sources: entries(source).map((entry) => input[entry]),
          targets: entries(target),
        })),
      );
    });
    const biases = phases.flatMap((phase) =>
      range(joints).flatMap((joint) =>
        repeat(
          this.plaintexts(index + 1, phase, (channel) => layer.bias[channel * joints + joint]),
          personSets,
        ),
      ),
    );
    return this.apply(index, bundles, biases, this.grid.personSets);
  }

  /** All joints share the plaintexts, which are zero where a tap would read the padding. */
  temporal(layer: TemporalLayer, index: number, input: AmaTensor, blockInput: AmaTensor): AmaTensor {
    const spacing = frameSpacing(this.context.network, index);
    const outputs = this.phases(index + 1);
    const entries = (phase: number) => range(this.phaseSize).map((at) => phase * this.phaseSize + at);
    const bundles = this.phases(index).map(({ phase }, from) =>
      outputs.flatMap((output, to) =>
        temporalTaps(this.grid, layer, spacing, output, phase).map(({ fromShortcut, taps }) => ({
          kernel: this.kernel(fromShortcut ? index - 1 : index, index + 1, taps),
          sources: entries(from).map((entry) => (fromShortcut ? blockInput : input)[entry]),
          targets: entries(to),
        })),
      ),
    );
    const biases = outputs.flatMap((phase) =>
      repeat(
        this.plaintexts(index + 1, phase, (channel, frame) => layer.bias[channel * layer.frames + frame]),
        this.phaseSize,
      ),
    );
    return this.apply(index, bundles, biases, this.phaseSize);
  }

  /** For each ciphertext of tensor `tensor`, a plaintext with a value for each channel. */
  perChannel(tensor: number, values: Float64Array): Plain[] {
    return this.phases(tensor).flatMap((phase) =>
      repeat(
        this.plaintexts(tensor, phase, (channel) => values[channel]),
        this.phaseSize,
      ).flat(),
    );
  }

  private phases(tensor: number): Phase[] {
    return this.grid.active(frameSpacing(this.context.network, tensor));
  }

  /** One for each group. */
  private plaintexts(tensor: number, phase: Phase, value: (channel: number, frame: number) => number): Plain[] {
    const stack = this.grid.stack(tensor);
    return range(stack.groups).map(
      (group) => () =>
        this.grid.fill(stack, group, rowsOf(phase), (channel, at) => value(channel, phase.entries[at].frame)),
    );
  }

  private apply(index: number, bundles: Route[][], biases: Plain[][], sharing: number): AmaTensor {
    const { blockSize } = this.grid;
    const used = bundles.filter((bundle) => bundle.length > 0);
    return applyDiagonals(this.builder, this.context, index, { bundles: used, biases, blockSize, sharing });
  }

  /** From tensor `source` to tensor `target`. */
  private kernel(source: number, target: number, taps: Tap[]): Kernel {
    const { grid } = this;
    const [from, to] = [grid.stack(source), grid.stack(target)];
    const reaches = tapsByShift(from, to, taps);
    return {
      inputs: from.groups,
      diagonals: from.width,
      shifts: reaches.map(([shift]) => shift),
      energy: sum(tensorShape(this.context.network, source).moments.energy) / from.lanes.length,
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
