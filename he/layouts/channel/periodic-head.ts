/**
 * Pools all classes of one clip together. Slot `s` of the result gets the logit of class `s mod period`:
 *
 *   result[s] = Σ_r Σ_n diagonal_r[s + r + n·period]        diagonal_r[s] = the share of class (s − r) mod period
 *
 * Every slot reaches every class once, in `period` rotations by one key and a few more to sum the periods. No partial
 * sum is left over, so no mask has to clear them. The period is longer than the classes, and its last slots stay zero.
 */

import { range } from '../../../common/arrays.js';
import { type Packing, wrapSlot } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { LayoutContext } from '../layout.js';
import { horner, plannedLogit } from '../shared/pooling.js';
import type { SlotGrid } from './grid.js';
import { classify, sumSources } from './head.js';
import type { ChannelTensor } from './layers.js';

/** Rotating by one key this many times, less one, saves the keys in between. */
const RADIX = 8;

/** The zeros show the plaintexts' rounding, and must pass for clips whose values are this many times the usual. */
const LARGE_VALUES = 4;

export function periodFor(classes: number): number {
  return 2 ** Math.ceil(Math.log2(classes + 1));
}

export function periodicPacking(classes: number): Packing['output'] {
  return { clips: [0], classes: range(classes), period: periodFor(classes) };
}

/** A uniform classifier as a matrix, and then masks that pick each class's slots. */
export function maskedDiagonals(
  builder: CircuitBuilder,
  context: LayoutContext,
  grid: SlotGrid,
  input: ChannelTensor,
): Wire[] {
  const { network, slots } = context;
  const { classes } = network;
  const period = periodFor(classes);
  const shares = classify(builder, context, input);
  const share = plannedLogit(network) / (network.output.input.frames * grid.clipSize);
  const plaintexts = share * input.length * Math.sqrt(slots * classes);
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains: { output: Math.sqrt(slots), plaintexts } });
  const terms = builder.terms();
  const read = shares.flatMap(({ wires }) => wires.map((wire) => terms.of(wire)));
  const masks = shares.flatMap(({ phase }) =>
    range(period).map(
      (residue): Plain =>
        () =>
          grid.fillSlots(phase, ({ slot }) => Number(slot % period === residue)),
    ),
  );
  const dots = range(period).map((diagonal) =>
    dot(
      read,
      shares.flatMap((_, at) => range(classes).map((label) => at * period + ((label + diagonal) % period))),
    ),
  );
  return builder.linear(terms, { dots, plaintexts: masks });
}

/** Any weighted sum, as a plaintext for each diagonal and ciphertext. */
export function weightedDiagonals(
  builder: CircuitBuilder,
  { network, slots }: LayoutContext,
  grid: SlotGrid,
  inputs: ChannelTensor[],
): Wire[] {
  const { classes, output } = network;
  const { count: lanes } = grid.lanes;
  const period = periodFor(classes);
  const { sources, energy } = sumSources(network, inputs);
  const gains = { output: Math.sqrt(slots), plaintexts: LARGE_VALUES * Math.sqrt((slots * energy) / lanes) };
  builder.begin({ layer: 'classifier', part: 'classifier', kind: 'linear', gains });
  const terms = builder.terms();
  const read = sources.map(({ wire }) => terms.of(wire));
  const plaintexts = range(period).flatMap((diagonal) =>
    sources.map(
      ({ input, phase, index }): Plain =>
        () =>
          grid.fillSlots(phase, ({ slot, frame, joint, lane }) => {
            const label = wrapSlot(slot - diagonal, period);
            return label < classes ? output.weight(label, index * lanes + lane, frame, joint, input) : 0;
          }),
    ),
  );
  const dots = range(period).map((diagonal) =>
    dot(
      read,
      read.map((_, source) => diagonal * sources.length + source),
    ),
  );
  return builder.linear(terms, { dots, plaintexts });
}

export function poolDiagonals(builder: CircuitBuilder, { network, slots }: LayoutContext, diagonals: Wire[]): Wire {
  const period = diagonals.length;
  builder.begin({
    layer: 'pooling',
    part: 'pooling',
    kind: 'linear',
    gains: { output: 1, keySwitch: Math.sqrt(slots) },
  });
  let [total] = horner(builder, [diagonals], 1);
  for (let step = period; step < slots; step *= RADIX) {
    [total] = horner(builder, [range(Math.min(RADIX, slots / step)).fill(total)], step);
  }
  const bias = () =>
    Float64Array.from(range(slots), (slot) =>
      slot % period < network.classes ? network.output.logit(slot % period).bias : 0,
    );
  return builder.sums([[[total, 0]]], [bias])[0];
}
