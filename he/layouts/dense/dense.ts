/**
 * The dense layout, for a small network whose only activation follows its first block. That block is one banded matrix on
 * the whole input, applied by diagonals with baby steps over rows and giant steps over columns (Halevi and Shoup, 2018).
 * All channels then share one square, and all that follows is a weighted sum. Request and response are short. See grid.ts.
 */
import { z } from 'zod';
import { chunks, range } from '../../../common/arrays.js';
import { memoizeWeakly } from '../../../common/memoize.js';
import { validate } from '../../../common/schema.js';
import { traceSchema } from '../../../protocol/packing.js';
import { CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Circuit, Plain, Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import { Activation } from '../../graph/operations/activation.js';
import { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import { collapseTail } from '../../graph/passes/collapse-tail.js';
import { mergeableBlocks, mergeBlocks } from '../../graph/passes/merge.js';
import { estimateSensitivity } from '../../graph/sensitivity.js';
import { balancedClips, type Layout, type LayoutContext } from '../layout.js';
import { orderJoints } from '../shared/joint-order.js';
import { activate, stageName } from '../shared/lower.js';
import {
  MAX_DIAGONAL_PLAINTEXTS,
  MAX_DIAGONALS,
  PeriodicResult,
  poolDiagonals,
  type WeighedWire,
  weighDiagonals,
} from '../shared/periodic.js';
import { horner } from '../shared/pooling.js';
import { traceFor, traceInputs } from '../shared/trace.js';
import { DenseGrid, type FirstBlock, usedSlots } from './grid.js';

const variantSchema = z.object({ clips: z.int().min(1), jointPlaces: z.array(z.int().min(0)), trace: traceSchema });

/** The network with its first block merged and its tail collapsed. Undefined if that leaves anything but one activation. */
const simplified = memoizeWeakly((original: Network) => {
  if (original.all(Activation).length !== 1 || mergeableBlocks(original).at(0)?.block !== 0) return undefined;
  const merged = mergeBlocks(original, [0]);
  const network = collapseTail(merged);
  const [, spatial, temporal, activation, output] = network.nodes;
  const isBlock = spatial instanceof GraphConvolution && temporal instanceof TemporalConvolution;
  if (!isBlock || !(activation instanceof Activation) || output !== network.output || output.inputs.length > 1)
    return undefined;
  return { network, sensitivity: estimateSensitivity(merged), spatial, temporal, activation };
});

function partsOf(original: Network) {
  const parts = simplified(original);
  if (!parts) throw new RangeError('dense layout: expected one activation, after the first block');
  return parts;
}

export const denseLayout: Layout = {
  needs:
    'format version 3, and a small model whose only activation is the second of its first block, with all its input in one ciphertext',

  variants({ network, slots }, batch, short) {
    const block = short ? simplified(network) : undefined;
    const capacity = block ? 2 ** Math.floor(Math.log2(slots / usedSlots(block, 1))) : 0;
    if (!block || capacity < 1) return [];
    const jointPlaces = orderJoints(network);
    const clips = balancedClips(batch, capacity);
    const trace = traceFor(usedSlots(block, clips), slots);
    const grid = new DenseGrid(block, slots, trace.period, clips, jointPlaces);
    const { diagonals, period } = new PeriodicResult(network.classes, { ...grid, folded: true });
    const plaintexts = grid.ciphertexts * Math.max(diagonals, grid.rowOffsets.length * grid.columnOffsets.length);
    const fits = diagonals <= MAX_DIAGONALS && period <= slots && plaintexts <= MAX_DIAGONAL_PLAINTEXTS;
    return fits ? [{ clips, jointPlaces, trace }] : [];
  },

  networkFor: (network) => partsOf(network).network,

  build(given, variant): Circuit {
    const { clips, jointPlaces, trace } = validate(variantSchema, variant, 'dense layout');
    const { network, sensitivity, activation, ...block } = partsOf(given.network);
    const context = { ...given, network, sensitivity };
    const grid = new DenseGrid(block, context.slots, trace.period, clips, jointPlaces);
    const builder = new CircuitBuilder(context.slots, 1);
    const { wires, inputGain } = traceInputs(builder, network, trace, sensitivity.of(network.input).output);
    const mixed = multiply(builder, context, block, grid, wires[0]);
    const perChannel = (values: Float64Array) =>
      mixed.map((_, index) => () => grid.fill(index, ({ channel }) => values[channel]));
    const sources = activate(builder, context, activation, mixed, perChannel).map(
      (wire, index): WeighedWire => ({
        wire,
        weights: (labelOf) =>
          grid.fill(index, ({ channel, frame, joint }, slot) => {
            const label = labelOf(slot);
            return label === undefined ? 0 : network.output.weight(label, channel, frame, joint);
          }),
      }),
    );
    const result = new PeriodicResult(network.classes, { ...grid, folded: true });
    const diagonals = weighDiagonals(builder, result, sources, activation.positions * activation.energy);
    const logits = poolDiagonals(builder, result, network.output, diagonals);
    return builder.finish(
      logits,
      { ciphertexts: 1, input: grid.inputPacking, trace, output: result.packing },
      inputGain,
    );
  },
};

/** The block's results. The giant steps follow the rescale, where a key switch has a prime less. */
function multiply(
  builder: CircuitBuilder,
  { network: { input }, sensitivity }: LayoutContext,
  { temporal }: FirstBlock,
  grid: DenseGrid,
  request: Wire,
): Wire[] {
  const { rowOffsets, columnOffsets, interleave } = grid;
  const [babies, giants] = [rowOffsets.length, columnOffsets.length];
  const stage = { ...stageName(temporal), kind: 'linear' } as const;
  const gain = sensitivity.of(temporal).output;

  builder.begin({ ...stage, gains: { output: 0, keySwitch: sensitivity.of(input).output * Math.sqrt(babies) } });
  const rows = [request];
  while (rows.length < babies) rows.push(...builder.sums([[[rows[rows.length - 1], grid.rowSlots]]]));

  const rounding = gain * Math.sqrt((babies * giants * input.energy) / input.channels);
  builder.begin({ ...stage, gains: { output: gain * Math.sqrt(giants), plaintexts: rounding } });
  const terms = builder.terms();
  const read = rows.map((wire) => terms.of(wire));
  const sums = range(grid.ciphertexts).flatMap((index) => range(giants).map((giant) => ({ index, giant })));
  const partial = builder.linear(terms, {
    dots: sums.map((_, at) =>
      dot(
        read,
        read.map((_, baby) => at * babies + baby),
      ),
    ),
    plaintexts: sums.flatMap(({ index, giant }) =>
      rowOffsets.map((row) => () => grid.fill(index, grid.weightsAt(row, columnOffsets[giant]), giant * interleave)),
    ),
    biases: sums.map(
      ({ index, giant }): Plain =>
        giant > 0 ? 0 : () => grid.fill(index, ({ channel, frame, joint }) => temporal.biasAt(channel, frame, joint)),
    ),
  });

  builder.begin({ ...stage, gains: { output: 0, keySwitch: gain * Math.sqrt(giants) } });
  return horner(builder, chunks(partial, giants), interleave);
}
