/** The end of the channel layout: from a tensor to one ciphertext for each class, then pooling, then the logits. */
import { chunks, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import type { Packing } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import { type FoldedNetwork, tensorShape } from '../../graph/network.js';
import { collapseLogit, tailTensors } from '../../graph/tail.js';
import type { LayoutContext } from '../layout.js';
import { partSeparator } from '../shared/parts.js';
import { gatheredOffsets, gatherLogits, logitBias, selectSlots, sumSlots } from '../shared/pooling.js';
import { type Phase, rowPattern, type SlotGrid } from './grid.js';
import type { ChannelTensor } from './layers.js';

/** Plaintexts in one operation of a collapsed tail, which are all in memory at once. */
const PLAINTEXTS_PER_OPERATION = 1024;

/** For each class, a ciphertext whose `rows` rows, `rowStep` rows apart, hold shares of the logit. */
interface Shares {
  wires: Wire[];
  rows: number;
  rowStep: number;
}

export interface Scores<Own extends Shares = Shares> {
  shares: Own[];
  bias: (label: number) => number;
}

/** Adds up the phases that use the same rows, and applies a uniform classifier at every position. */
export function classify(
  builder: CircuitBuilder,
  { network, sensitivity }: LayoutContext,
  input: ChannelTensor,
): Scores<Shares & { phase: Phase }> {
  const { output, weights } = sensitivity.classifier;
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains: { output, weights } });
  const shares = [...new Set(input.phases.map(rowPattern))].map((pattern) => {
    const phases = input.phases.filter((phase) => rowPattern(phase) === pattern);
    const { entries, wires } = phases[0];
    const terms = builder.terms();
    const dots = wires.map((_, channel) => dot(phases.map((phase) => terms.of(phase.wires[channel]))));
    const columns = Int32Array.from(range(dots.length));
    const matrix = { rows: network.classes, weights: network.classifier.weights, columns };
    return {
      wires: builder.linear(terms, { dots, matrix }),
      phase: phases[0],
      rows: entries.length,
      rowStep: entries.at(1)?.row ?? 1,
    };
  });
  return { shares, bias: (label) => network.classifier.bias[label] };
}

/** A ciphertext that a collapsed tail reads: number `index` of a phase of one of `tailTensors`. */
interface TailSource {
  tensor: number;
  phase: Phase;
  wire: Wire;
  index: number;
}

/** What the layers after the last of `tensors` read, and its mean square summed over phases and channels. */
export function tailSources(
  network: FoldedNetwork,
  tensors: ChannelTensor[],
): { sources: TailSource[]; energy: number } {
  const read = tailTensors(network, tensors.length - 1);
  return {
    sources: read.flatMap((number, tensor) =>
      tensors[number].phases.flatMap((phase) => phase.wires.map((wire, index) => ({ tensor, phase, wire, index }))),
    ),
    energy: sum(read.map((number) => tensors[number].phases.length * sum(tensorShape(network, number).moments.energy))),
  };
}

/** Replaces the classifier, and all layers after the last of `tensors`, by one plaintext for each class and ciphertext. */
export function classifyCollapsed(
  builder: CircuitBuilder,
  { network }: LayoutContext,
  grid: SlotGrid,
  tensors: ChannelTensor[],
): Scores {
  const { sources, energy } = tailSources(network, tensors);
  const output = Math.sqrt(grid.rows * grid.clipSize);
  const gains = { output, plaintexts: output * Math.sqrt(energy) };
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains });
  const logit = memoize((label: number) => collapseLogit(network, tensors.length - 1, label));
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
        ({ tensor, phase, index: channel }): Plain =>
          () => {
            const planes = logit(label).tensors[tensor];
            return grid.fill(phase, (frame, joint) => planes[frame][channel * network.joints + joint]);
          },
      ),
    );
    return builder.linear(terms, { dots, plaintexts });
  });
  return {
    shares: [{ wires, rows: grid.rows, rowStep: 1 }],
    bias: (label) => logit(label).bias,
  };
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
  { shares, bias }: Scores,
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
  const biases = logitBias(outputPacking(grid, network.classes), grid.slots, bias);
  return gatherLogits(builder, selected, gatherWidth(grid), rowSlots, biases, width);
}
