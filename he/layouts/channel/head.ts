/** The end of the channel layout: from a tensor to one ciphertext for each class, then pooling, then the logits. */
import { chunks, range, sum } from '../../../common/arrays.js';
import type { Packing } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import type { LayoutContext } from '../layout.js';
import { partSeparator } from '../shared/parts.js';
import { gatheredOffsets, gatherLogits, logitBias, selectSlots, sumSlots } from '../shared/pooling.js';
import { type Phase, rowPattern, type SlotGrid } from './grid.js';
import type { ChannelTensor } from './layers.js';

/** Plaintexts in one operation of a weighted sum, which are all in memory at once. */
const PLAINTEXTS_PER_OPERATION = 1024;

/** For each class, a ciphertext whose `rows` rows, `rowStep` rows apart, hold shares of the logit. */
export interface Shares {
  wires: Wire[];
  rows: number;
  rowStep: number;
}

/** Adds up the phases that use the same rows, and applies a uniform classifier at every position. */
export function classify(
  builder: CircuitBuilder,
  { network, sensitivity }: LayoutContext,
  input: ChannelTensor,
): (Shares & { phase: Phase })[] {
  const { output, weights } = sensitivity.of(network.output);
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains: { output, weights } });
  return [...new Set(input.map(rowPattern))].map((pattern) => {
    const phases = input.filter((phase) => rowPattern(phase) === pattern);
    const { entries, wires } = phases[0];
    const terms = builder.terms();
    const dots = wires.map((_, channel) => dot(phases.map((phase) => terms.of(phase.wires[channel]))));
    const columns = Int32Array.from(range(dots.length));
    const matrix = { rows: network.classes, weights: network.classifier.coefficients.weights, columns };
    return {
      wires: builder.linear(terms, { dots, matrix }),
      phase: phases[0],
      rows: entries.length,
      rowStep: entries.at(1)?.row ?? 1,
    };
  });
}

/** Ciphertext `index` of a phase of the output's input number `input`. */
interface SumSource {
  input: number;
  phase: Phase;
  wire: Wire;
  index: number;
}

/** What the network's weighted sum reads, and its mean square summed over phases and channels. */
export function sumSources({ output }: Network, inputs: ChannelTensor[]): { sources: SumSource[]; energy: number } {
  return {
    sources: inputs.flatMap((tensor, input) =>
      tensor.flatMap((phase) => phase.wires.map((wire, index) => ({ input, phase, wire, index }))),
    ),
    energy: sum(inputs.map((tensor, input) => tensor.length * output.inputs[input].energy)),
  };
}

/** Any weighted sum, as one plaintext for each class and ciphertext. */
export function classifyWeighted(
  builder: CircuitBuilder,
  { network }: LayoutContext,
  grid: SlotGrid,
  inputs: ChannelTensor[],
): Shares[] {
  const { sources, energy } = sumSources(network, inputs);
  const output = Math.sqrt(grid.rows * grid.clipSize);
  const gains = { output, plaintexts: output * Math.sqrt(energy) };
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains });
  const classesPerOperation = Math.max(1, Math.floor(PLAINTEXTS_PER_OPERATION / sources.length));
  const wires = chunks(range(network.classes), classesPerOperation).flatMap((labels) => {
    const terms = builder.terms();
    const read = sources.map(({ wire }) => terms.of(wire));
    const dots = labels.map((_, at) =>
      dot(
        read,
        read.map((_, source) => at * sources.length + source),
      ),
    );
    const plaintexts = labels.flatMap((label) =>
      sources.map(
        ({ input, phase, index: channel }): Plain =>
          () =>
            grid.fill(phase, (frame, joint) => network.output.weight(label, channel, frame, joint, input)),
      ),
    );
    return builder.linear(terms, { dots, plaintexts });
  });
  return [{ wires, rows: grid.rows, rowStep: 1 }];
}

/** The two parts of a pair are gathered like neighbouring classes, so a row takes an even number of them. */
function gatherWidth({ clipSize, paired }: SlotGrid): number {
  return paired ? clipSize - (clipSize % 2) : clipSize;
}

/** The first slot of each clip, or of each pair. */
export function clipStarts({ clips, clipSize, width, paired }: SlotGrid): number[] {
  return range(clips).flatMap((clip) => range(paired ? 2 : 1).map((side) => clip * clipSize * width + side));
}

export function outputPacking(grid: SlotGrid, classes: number): Packing['output'] {
  const { width, rowSize } = grid;
  const parts = grid.paired ? 2 : 1;
  const offsets = gatheredOffsets(parts * classes, gatherWidth(grid), rowSize * width, width);
  return {
    clips: range(parts).flatMap((part) => clipStarts(grid).map((start) => start - part * width)),
    classes: offsets.filter((_, at) => at % parts === 0),
  };
}

export function poolLogits(
  builder: CircuitBuilder,
  { network }: LayoutContext,
  grid: SlotGrid,
  shares: Shares[],
): Wire {
  const { width, paired } = grid;
  const rowSlots = grid.rowSize * width;
  const keySwitch = Math.sqrt(grid.rows * grid.clipSize);
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains: { output: 1, keySwitch } });
  const parts = shares.map(({ wires, rows, rowStep }) => sumSlots(builder, wires, rows, rowStep * rowSlots));
  const overFrames =
    parts.length === 1
      ? parts[0]
      : builder.sums(range(network.classes).map((label) => parts.map((part) => [part[label], 0])));
  const pooled = sumSlots(builder, overFrames, grid.clipSize, width);
  const real = paired ? partSeparator(builder)(pooled) : pooled;
  const selected = selectSlots(builder, network, real, clipStarts(grid), paired ? 0.5 : 1);
  const biases = logitBias(outputPacking(grid, network.classes), grid.slots, network);
  return gatherLogits(builder, selected, gatherWidth(grid), rowSlots, biases, width);
}
