/** The end of the channel layout: from a tensor to one ciphertext for each class, then pooling, then the logits. */
import { chunks, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import type { Packing } from '../../../protocol/packing.js';
import type { Plain, Wire } from '../circuit.js';
import { type FoldedNetwork, tensorShape } from '../fold/network.js';
import { collapseLogit, tailTensors } from '../fold/tail.js';
import { type CircuitBuilder, dot } from './builder.js';
import { type Phase, rowPattern, type SlotGrid } from './channel-grid.js';
import type { ChannelTensor } from './channel-layers.js';
import type { LayoutContext } from './layout.js';
import { gatheredOffsets, gatherLogits, logitBias, selectSlots, sumSlots } from './pooling.js';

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

export function outputPacking(grid: SlotGrid, classes: number): Packing['output'] {
  return {
    clips: range(grid.clips).map((clip) => clip * grid.clipSize),
    classes: gatheredOffsets(classes, grid.clipSize, grid.rowSize),
  };
}

export function poolLogits(
  builder: CircuitBuilder,
  { network }: LayoutContext,
  grid: SlotGrid,
  { shares, bias }: Scores,
): Wire {
  const keySwitch = Math.sqrt(grid.rows * grid.clipSize);
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains: { output: 1, keySwitch } });
  const parts = shares.map(({ wires, rows, rowStep }) => sumSlots(builder, wires, rows, rowStep * grid.rowSize));
  const overFrames =
    parts.length === 1
      ? parts[0]
      : builder.sums(range(network.classes).map((label) => parts.map((part) => [part[label], 0])));
  const output = outputPacking(grid, network.classes);
  const selected = selectSlots(builder, network, sumSlots(builder, overFrames, grid.clipSize, 1), output.clips);
  return gatherLogits(builder, selected, grid.clipSize, grid.rowSize, logitBias(output, grid.slots, bias));
}
