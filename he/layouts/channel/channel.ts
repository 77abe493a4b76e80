/** The channel layout: a ciphertext holds one channel, or a few, and its slots hold positions. See grid.ts. */

import { range } from '../../../common/arrays.js';
import { memoize, memoizeWeakly } from '../../../common/memoize.js';
import { validate } from '../../../common/schema.js';
import { type Axis, type Packing, slotAxis } from '../../../protocol/packing.js';
import { CircuitBuilder } from '../../circuit/builder.js';
import type { Circuit, Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import { collapseTail } from '../../graph/passes/collapse-tail.js';
import { mergeBlocks } from '../../graph/passes/merge.js';
import { estimateSensitivity } from '../../graph/sensitivity.js';
import type { Layout, LayoutContext } from '../layout.js';
import { requestStage } from '../shared/lower.js';
import { PeriodicResult, poolDiagonals } from '../shared/periodic.js';
import { traceInputs } from '../shared/trace.js';
import { Body } from './body.js';
import { SlotGrid } from './grid.js';
import { classify, classifyWeighted, clipStarts, outputPacking, poolLogits } from './head.js';
import type { ChannelTensor } from './layers.js';
import { poolPairedSquares, withImaginaryNoise } from './paired-square.js';
import { maskedDiagonals, weightedDiagonals } from './periodic-head.js';
import { channelVariants, type Variant, variantSchema } from './variants.js';

/** The planner builds many variants of one merged network. */
const mergedFor = memoizeWeakly((original: Network) =>
  memoize((blocks: number[]) => {
    const network = mergeBlocks(original, blocks);
    return { network, collapsed: collapseTail(network), sensitivity: estimateSensitivity(network) };
  }, String),
);

/** Collapsing the tail leaves the nodes before it as they are, and so their sensitivity. */
function afterPasses(original: Network, given: unknown) {
  const variant = validate(variantSchema, given, 'channel layout');
  const { network, collapsed, sensitivity } = mergedFor(original)(variant.merged ?? []);
  return { variant, sensitivity, network: variant.collapseTail ? collapsed : network };
}

export const channelLayout: Layout = {
  variants: channelVariants,
  networkFor: (network, variant) => afterPasses(network, variant).network,
  build(context, given) {
    const { variant, ...passed } = afterPasses(context.network, given);
    return build({ ...context, ...passed }, variant);
  },
};

function build(context: LayoutContext, variant: Variant): Circuit {
  const { network, sensitivity, slots } = context;
  const { channels, frames } = network.input;
  const { trace, interleave, stack = 1 } = variant;
  const rowClips = interleave ? 1 : variant.clips;
  const gridOf = (period?: number) =>
    new SlotGrid(network.input, slots, variant.phases, rowClips, variant.jointPlaces, { ...variant, period });
  const [grid, inputGrid] = [gridOf(), gridOf(network.layers.length > 0 ? variant.repeat : undefined)];
  const phases = grid.active(1);
  const realInputs = phases.length * grid.lanes.wires(Math.ceil(channels / stack));
  const builder = new CircuitBuilder(slots, (grid.paired ? 2 : 1) * realInputs);
  // A pair has the imaginary noise of its other part as well.
  const gain = sensitivity.of(network.input).output * (grid.paired ? Math.SQRT2 : 1);
  const { wires, inputGain } = trace
    ? traceInputs(builder, network, trace, gain)
    : { wires: builder.inputs, inputGain: gain };
  const inputs = stack > 1 ? unstack(builder, context, variant, wires) : wires;

  const end = variant.pairedSquare ? network.output.input : network.output;
  const tensors = new Body(builder, context, grid, inputGrid).run(inputs, end, variant.apart);
  const read = end.inputs.map((node) => tensors.of(node));
  const { result, output } = head(builder, context, grid, variant, read);
  const input = inputPacking(context, inputGrid, variant, realInputs);
  const packing = { ciphertexts: builder.inputs.length, input, ...(trace && { trace }), output };
  const built = builder.finish(result, packing, inputGain);
  const circuit = variant.pairedSquare ? withImaginaryNoise(built) : built;
  return { ...circuit, clipSlots: (frames * grid.clipSize * grid.lanes.count) / phases.length };
}

/** The slots from one channel of a stacked request to the next. */
function stackStep(slots: number, { trace, stack = 1 }: Variant): number {
  return Math.floor((trace?.period ?? slots) / stack);
}

/** Begins a stage that gives each channel of a stacked request its own ciphertext. The first masks clear the others. */
function unstack(builder: CircuitBuilder, context: LayoutContext, variant: Variant, wires: Wire[]): Wire[] {
  const { network, sensitivity, slots } = context;
  const { stack = 1 } = variant;
  const gains = { output: 0, keySwitch: sensitivity.of(network.input).output * Math.sqrt(stack) };
  builder.begin({ ...requestStage(network), kind: 'linear', gains });
  const stacked = Math.ceil(network.input.channels / stack);
  const rounds = [wires];
  while (rounds.length < stack)
    rounds.push(builder.sums(rounds[rounds.length - 1].map((wire) => [[wire, stackStep(slots, variant)]])));
  return range(wires.length / stacked).flatMap((phase) =>
    range(network.input.channels).map(
      (channel) => rounds[channel % stack][phase * stacked + Math.floor(channel / stack)],
    ),
  );
}

function head(
  builder: CircuitBuilder,
  context: LayoutContext,
  grid: SlotGrid,
  variant: Variant,
  inputs: ChannelTensor[],
): { result: Wire; output: Packing['output'] } {
  const { network } = context;
  const scalars = !variant.collapseTail && !variant.lanes && network.classifier.uniformWeights;
  if (variant.periodic) {
    const periodic = new PeriodicResult(network.classes, variant);
    if (variant.pairedSquare)
      return { result: poolPairedSquares(builder, context, grid, periodic, inputs[0]), output: periodic.packing };
    const diagonals = scalars
      ? maskedDiagonals(builder, context, grid, periodic, inputs[0])
      : weightedDiagonals(builder, context, grid, periodic, inputs);
    return { result: poolDiagonals(builder, periodic, network.output, diagonals), output: periodic.packing };
  }
  const shares = scalars ? classify(builder, context, inputs[0]) : classifyWeighted(builder, context, grid, inputs);
  return { result: poolLogits(builder, context, grid, shares), output: outputPacking(grid, network.classes) };
}

/** The second parts of pairs begin at ciphertext `secondPart`. */
function inputPacking(
  { network, slots }: LayoutContext,
  grid: SlotGrid,
  variant: Variant,
  secondPart: number,
): Packing['input'] {
  const { channels, frames, joints, persons } = network.input;
  const { width } = grid;
  const { count: lanes, period, lead } = grid.lanes;
  const [together, apart] = lanes > 1 ? [lanes, 1] : [variant.stack ?? 1, stackStep(slots, variant)];
  const starts = variant.interleave ? range(variant.clips) : clipStarts(grid);
  const framePlace = (frame: number): Axis[number] => [
    (frame % grid.phases) * Math.ceil(channels / together),
    Math.floor(frame / grid.phases) * grid.rowSize * width,
  ];
  return {
    clips: (grid.paired ? [0, secondPart] : [0]).flatMap((first) => starts.map((slot): Axis[number] => [first, slot])),
    channels: range(channels).map((channel) => [Math.floor(channel / together), (channel % together) * apart]),
    frames: range(frames).map(framePlace),
    joints: grid.jointPlaces.map((place) => [0, place * width]),
    persons: slotAxis(persons, joints * width),
    copies: range(lanes / period).map((copy) => [0, copy * period - lead]),
  };
}
