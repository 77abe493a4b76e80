/** The channel layout: a ciphertext holds one channel, or a few, and its slots hold positions. See grid.ts. */
import { range } from '../../../common/arrays.js';
import { memoize, memoizeWeakly } from '../../../common/memoize.js';
import { validate } from '../../../common/schema.js';
import { type Axis, type Packing, slotAxis } from '../../../protocol/packing.js';
import { CircuitBuilder } from '../../circuit/builder.js';
import type { Circuit, Wire } from '../../circuit/circuit.js';
import { mergeBlocks } from '../../graph/merge.js';
import { type FoldedNetwork, isUniform } from '../../graph/network.js';
import { estimateSensitivity } from '../../graph/sensitivity.js';
import { tailStart } from '../../graph/tail.js';
import type { Layout, LayoutContext } from '../layout.js';
import { Body } from './body.js';
import { SlotGrid } from './grid.js';
import { classify, classifyCollapsed, clipStarts, outputPacking, poolLogits } from './head.js';
import type { ChannelTensor } from './layers.js';
import { maskedDiagonals, periodicPacking, poolDiagonals, weightedDiagonals } from './periodic-head.js';
import { channelVariants, type Variant, variantSchema } from './variants.js';

/** The planner builds many variants of one merged network. */
const mergedFor = memoizeWeakly((original: FoldedNetwork) =>
  memoize((blocks: number[]) => {
    const network = mergeBlocks(original, blocks);
    return { network, sensitivity: estimateSensitivity(network) };
  }, String),
);

export const channelLayout: Layout = {
  variants: channelVariants,
  build(context, given) {
    const variant = validate(variantSchema, given, 'channel layout');
    return build(variant.merged ? { ...context, ...mergedFor(context.network)(variant.merged) } : context, variant);
  },
};

function build(context: LayoutContext, variant: Variant): Circuit {
  const { network, sensitivity, slots } = context;
  const { channels, classes, frames } = network;
  const end = variant.collapseTail ? tailStart(network) : network.layers.length;
  const gridOf = (period?: number) =>
    new SlotGrid(network, slots, variant.phases, variant.clips, variant.jointPlaces, { ...variant, period });
  const [grid, inputGrid] = [gridOf(), gridOf(end > 0 ? variant.repeat : undefined)];
  const phases = grid.active(1);
  const stack = variant.stack ?? 1;
  const realInputs = phases.length * grid.lanes.wires(Math.ceil(channels / stack));
  const builder = new CircuitBuilder(slots, (grid.paired ? 2 : 1) * realInputs);
  const inputs = stack > 1 ? unstack(builder, context, stack) : builder.inputs;

  const tensors = new Body(builder, context, grid, inputGrid).run(inputs, end, variant.apart);
  const input = inputPacking(context, inputGrid, stack, realInputs);
  const output = variant.periodic ? periodicPacking(classes) : outputPacking(grid, classes);
  const result = head(builder, context, grid, variant, tensors);
  // A pair has the imaginary noise of its other part as well.
  const inputGain = sensitivity.tensors[0] * (grid.paired ? Math.SQRT2 : 1);
  const circuit = builder.finish(result, { ciphertexts: builder.inputs.length, input, output }, inputGain);
  return { ...circuit, clipSlots: (frames * grid.clipSize * grid.lanes.count) / phases.length };
}

/** Begins a stage that gives each channel of a stacked request its own ciphertext. The first masks clear the others. */
function unstack(builder: CircuitBuilder, { network, sensitivity, slots }: LayoutContext, stack: number): Wire[] {
  const gains = { output: 0, keySwitch: sensitivity.tensors[0] * Math.sqrt(stack) };
  builder.begin({ layer: 'block 1 spatial', part: 'spatial', kind: 'linear', gains });
  const stacked = Math.ceil(network.channels / stack);
  const rounds = [builder.inputs];
  while (rounds.length < stack)
    rounds.push(builder.sums(rounds[rounds.length - 1].map((wire) => [[wire, Math.floor(slots / stack)]])));
  return range(builder.inputs.length / stacked).flatMap((phase) =>
    range(network.channels).map((channel) => rounds[channel % stack][phase * stacked + Math.floor(channel / stack)]),
  );
}

function head(
  builder: CircuitBuilder,
  context: LayoutContext,
  grid: SlotGrid,
  variant: Variant,
  tensors: ChannelTensor[],
): Wire {
  const last = tensors[tensors.length - 1];
  const scalars = !variant.collapseTail && !variant.lanes && isUniform(context.network.classifier);
  if (variant.periodic) {
    const diagonals = scalars
      ? maskedDiagonals(builder, context, grid, last)
      : weightedDiagonals(builder, context, grid, tensors);
    return poolDiagonals(builder, context, diagonals);
  }
  const scores = scalars ? classify(builder, context, last) : classifyCollapsed(builder, context, grid, tensors);
  return poolLogits(builder, context, grid, scores);
}

/** The second parts of pairs begin at ciphertext `secondPart`. */
function inputPacking(
  { network, slots }: LayoutContext,
  grid: SlotGrid,
  stack: number,
  secondPart: number,
): Packing['input'] {
  const { channels, frames, joints, persons } = network;
  const { width } = grid;
  const { count: lanes, period, lead } = grid.lanes;
  const [together, apart] = lanes > 1 ? [lanes, 1] : [stack, Math.floor(slots / stack)];
  const framePlace = (frame: number): Axis[number] => [
    (frame % grid.phases) * Math.ceil(channels / together),
    Math.floor(frame / grid.phases) * grid.rowSize * width,
  ];
  return {
    clips: (grid.paired ? [0, secondPart] : [0]).flatMap((first) =>
      clipStarts(grid).map((slot): Axis[number] => [first, slot]),
    ),
    channels: range(channels).map((channel) => [Math.floor(channel / together), (channel % together) * apart]),
    frames: range(frames).map(framePlace),
    joints: grid.jointPlaces.map((place) => [0, place * width]),
    persons: slotAxis(persons, joints * width),
    copies: range(lanes / period).map((copy) => [0, copy * period - lead]),
  };
}
