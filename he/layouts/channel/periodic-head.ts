/** The channel layout's diagonals of a periodic result. See shared/periodic.ts. */

import { range } from '../../../common/arrays.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { LayoutContext } from '../layout.js';
import { type PeriodicResult, type WeighedWire, weighDiagonals } from '../shared/periodic.js';
import { plannedLogit } from '../shared/pooling.js';
import type { SlotGrid } from './grid.js';
import { classify, sumSources } from './head.js';
import type { ChannelTensor } from './layers.js';

/** A uniform classifier as a matrix, and then masks that pick each class's slots. */
export function maskedDiagonals(
  builder: CircuitBuilder,
  context: LayoutContext,
  grid: SlotGrid,
  result: PeriodicResult,
  input: ChannelTensor,
): Wire[] {
  const { network } = context;
  const { classes, diagonals } = result;
  const summed = context.slots / result.interleave;
  const shares = classify(builder, context, input);
  const share = plannedLogit(network) / (network.output.input.frames * grid.clipSize);
  const gains = { output: Math.sqrt(summed), plaintexts: share * input.length * Math.sqrt(summed * classes) };
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains });
  const terms = builder.terms();
  const read = shares.flatMap(({ wires }) => wires.map((wire) => terms.of(wire)));
  // Class `k` has the same slots in diagonal `r` as class 0 has in diagonal `r + k`.
  const masks = shares.flatMap(({ phase }) =>
    range(diagonals).map((diagonal): Plain => {
      const labelOf = result.labelsIn(diagonal);
      return () => grid.fillSlots(phase, ({ slot }) => Number(labelOf(slot) === 0));
    }),
  );
  const dots = range(diagonals).map((diagonal) =>
    dot(
      read,
      shares.flatMap((_, at) => range(classes).map((label) => at * diagonals + ((label + diagonal) % diagonals))),
    ),
  );
  return builder.linear(terms, { dots, plaintexts: masks });
}

/** Any weighted sum, as a plaintext for each diagonal and ciphertext. */
export function weightedDiagonals(
  builder: CircuitBuilder,
  { network, slots }: LayoutContext,
  grid: SlotGrid,
  result: PeriodicResult,
  inputs: ChannelTensor[],
): Wire[] {
  const { sources, energy } = sumSources(network, inputs);
  const weighed = sources.map(
    ({ wire, input, phase, index }): WeighedWire => ({
      wire,
      weights: (labelOf) =>
        grid.fillSlots(phase, ({ slot, frame, joint, lane }) => {
          const label = labelOf(slot);
          const channel = grid.lanes.channel(index, lane);
          return label === undefined ? 0 : network.output.weight(label, channel, frame, joint, input);
        }),
    }),
  );
  return weighDiagonals(builder, result, weighed, (slots * energy) / grid.width);
}
