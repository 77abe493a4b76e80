/**
 * The end of the AMA layout: pooling, then one product for each class and group, then the logits. A classifier whose
 * weights differ by joint or by frame comes before the pooling.
 */
import { chunks, range } from '../../../common/arrays.js';
import type { Packing } from '../../../protocol/packing.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import type { LayoutContext } from '../layout.js';
import { gatheredOffsets, gatherLogits, logitBias, selectSlots, sumSlots } from '../shared/pooling.js';
import type { AmaGrid } from './ama-grid.js';
import { PLAINTEXTS_PER_OPERATION } from './diagonal-method.js';
import type { GroupedTensor } from './lower-network.js';
import { rowsOf } from './stack.js';
import { type Weighed, weighSlots } from './weighted-head.js';

export function amaOutput({ clips, clipSize }: AmaGrid, classes: number): Packing['output'] {
  return {
    clips: range(clips).map((clip) => clip * clipSize),
    classes: gatheredOffsets(classes, clipSize, clips * clipSize),
  };
}

export function amaHead(builder: CircuitBuilder, context: LayoutContext, grid: AmaGrid, input: GroupedTensor): Wire {
  const { network } = context;
  const scores = network.classifier.uniformWeights
    ? classify(builder, context, grid, pool(builder, context, grid, input))
    : classifyThenPool(builder, context, grid, input);
  const output = amaOutput(grid, network.classes);
  const bias = logitBias(output, grid.slots, network);
  const selected = selectSlots(builder, network, scores, output.clips);
  return gatherLogits(builder, selected, grid.clipSize, grid.clips * grid.clipSize, bias);
}

/** For each group, a ciphertext in which a clip's first frame holds the sum over its positions. */
function pool(builder: CircuitBuilder, { network, sensitivity }: LayoutContext, grid: AmaGrid, input: GroupedTensor) {
  const last = network.output.input;
  const gains = sensitivity.of(network.output);
  const gain = gains.input / Math.sqrt(input.length);
  const output = gains.input / gains.output;
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains: { output, keySwitch: gain } });
  const overJoints = builder.sums(input[0].map((_, group) => input.map((wires) => [wires[group], 0])));
  const overFrames =
    grid.phases === 1
      ? sumSlots(builder, overJoints, last.frames, last.spacing)
      : sumSlots(builder, overJoints, grid.rows, 1);
  return sumSlots(builder, overFrames, grid.persons, grid.rows);
}

/** For each class, a ciphertext with each clip's logit, less its bias, in the clip's first slot. */
function classify(builder: CircuitBuilder, { network, sensitivity }: LayoutContext, grid: AmaGrid, pooled: Wire[]) {
  const stack = grid.stack(network.output.input);
  const stage = { layer: 'classifier', part: 'classifier', kind: 'linear' } as const;
  const summed = Math.sqrt(stack.width * stack.lanes.length);
  builder.begin({ ...stage, gains: { output: summed, plaintexts: sensitivity.of(network.output).weights } });
  const weights =
    (label: number, group: number): Plain =>
    () =>
      grid.fill(stack, group, [0], (channel) => network.output.weight(label, channel, 0, 0));
  const perOperation = Math.ceil(PLAINTEXTS_PER_OPERATION / pooled.length);
  const products = chunks(range(network.classes), perOperation).flatMap((labels) => {
    const terms = builder.terms();
    const read = pooled.map((wire) => terms.of(wire));
    const indices = chunks(range(labels.length * read.length), read.length);
    const plaintexts = labels.flatMap((label) => pooled.map((_, group) => weights(label, group)));
    return builder.linear(terms, { dots: indices.map((own) => dot(read, own)), plaintexts });
  });
  builder.begin({ ...stage, gains: { output: 1, keySwitch: summed } });
  const overBlocks = sumSlots(builder, products, stack.width, grid.blockSize);
  return sumSlots(builder, overBlocks, stack.lanes.length, stack.lanes[stack.lanes.length - 1]);
}

/** Gives what `classify` does. Joints share their plaintexts where they share their weights. */
function classifyThenPool(
  builder: CircuitBuilder,
  context: LayoutContext,
  grid: AmaGrid,
  input: GroupedTensor,
): Wire[] {
  const { network } = context;
  const { classifier } = network;
  const stack = grid.stack(network.output.input);
  const byPhase = chunks(input, network.input.joints * grid.personSets);
  const sources = grid.active(network.output.input.spacing).flatMap((phase, at) =>
    chunks(byPhase[at], byPhase[at].length / classifier.coefficients.jointSets).flatMap((entries, joint) =>
      range(stack.groups).map(
        (group): Weighed => ({
          wires: entries.map((wires) => wires[group]),
          weights: (label) =>
            grid.fill(stack, group, rowsOf(phase), (channel, row) =>
              classifier.weight(label, channel, phase.entries[row].frame, joint),
            ),
        }),
      ),
    ),
  );
  const summed = stack.width * grid.clipSize;
  const products = weighSlots(builder, context, sources, summed);
  const gains = { output: 1, keySwitch: Math.sqrt(summed) };
  builder.begin({ layer: 'pooling', part: 'pooling', kind: 'linear', gains });
  // A clip's slots in a block hold all its persons, frames and lanes.
  return sumSlots(builder, sumSlots(builder, products, grid.clipSize, 1), stack.width, grid.blockSize);
}
