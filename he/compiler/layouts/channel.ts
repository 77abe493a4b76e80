/** The channel layout: a ciphertext holds one channel, and its slots hold positions. See channel-grid.ts. */
import { z } from 'zod';
import { chunks, range } from '../../../common/arrays.js';
import { validate } from '../../../common/schema.js';
import { type Axis, type Packing, slotAxis } from '../../../protocol/packing.js';
import type { Circuit } from '../circuit.js';
import { isUniform } from '../fold/network.js';
import { tailStart } from '../fold/tail.js';
import { activate } from './activation.js';
import { CircuitBuilder } from './builder.js';
import { FrameGrid, frameSpacing, SlotGrid } from './channel-grid.js';
import { classify, classifyCollapsed, outputPacking, poolLogits } from './channel-head.js';
import { type ChannelTensor, spatialLayer, temporalLayer } from './channel-layers.js';
import { orderJoints } from './joint-order.js';
import { balancedClips, type Layout, type LayoutContext } from './layout.js';

/** More phases than needed save rotations, less and less, and cost memory. */
const MAX_PHASE_CHOICES = 6;

const variantSchema = z.object({
  phases: z.int().min(1),
  clips: z.int().min(1),
  jointPlaces: z.array(z.int().min(0)),
  /** Whether the layers after the last activation are merged with the classifier. */
  collapseTail: z.boolean(),
});

type Variant = z.infer<typeof variantSchema>;

export const channelLayout: Layout = {
  variants,
  build: (context, variant) => build(context, validate(variantSchema, variant, 'channel layout')),
};

function variants({ network, slots }: LayoutContext, batch: number): Variant[] {
  const { frames, joints, persons, classes, layers } = network;
  const spacing = frameSpacing(network, layers.length);
  const jointPlaces = orderJoints(network);
  const tails = tailStart(network) < layers.length ? [false, true] : [false];
  // Half of the result's slots stay zero, for the client to check.
  const resultRows = 2 * Math.ceil(classes / (persons * joints));
  const found: Variant[] = [];
  let wholeBatches = 0;
  for (let phases = 1; phases < frames + spacing && wholeBatches < 2; phases++) {
    // The pooling needs every phase's frames evenly spaced from row 0.
    if (phases % spacing !== 0 && spacing % phases !== 0) continue;
    if (Math.ceil(frames / phases) * persons * joints > slots) continue;
    const grid = new FrameGrid(frames, phases);
    const capacity = Math.floor(slots / (Math.max(grid.rows + grid.gap(network), resultRows) * persons * joints));
    if (capacity === 0) continue;
    if (capacity >= batch) wholeBatches++;
    found.push(
      ...tails.map((collapseTail) => ({ phases, clips: balancedClips(batch, capacity), jointPlaces, collapseTail })),
    );
    if (found.length >= MAX_PHASE_CHOICES * tails.length) break;
  }
  return found;
}

function build(context: LayoutContext, variant: Variant): Circuit {
  const { network, sensitivity, slots } = context;
  const grid = new SlotGrid(network, slots, variant.phases, variant.clips, variant.jointPlaces);
  const phases = grid.active(1);
  const builder = new CircuitBuilder(slots, phases.length * network.channels);
  const withWires = (
    tensor: Pick<ChannelTensor, 'spacing'> & { phases: typeof phases },
    wires: number[],
  ): ChannelTensor => {
    const grouped = chunks(wires, wires.length / tensor.phases.length);
    return { spacing: tensor.spacing, phases: tensor.phases.map((phase, at) => ({ ...phase, wires: grouped[at] })) };
  };
  const tensors = [withWires({ spacing: 1, phases }, builder.inputs)];
  const evaluated = variant.collapseTail ? network.layers.slice(0, tailStart(network)) : network.layers;
  evaluated.forEach((layer, index) => {
    const output =
      layer.kind === 'spatial'
        ? spatialLayer(builder, grid, layer, sensitivity.layers[index], tensors[index])
        : temporalLayer(builder, grid, layer, sensitivity.layers[index], tensors[index], tensors[index - 1]);
    const wires = output.phases.flatMap((phase) => phase.wires);
    const shifts = output.phases.flatMap(() => Array.from(layer.shifts ?? []));
    tensors.push(layer.shifts ? withWires(output, activate(builder, context, index, wires, shifts)) : output);
  });
  const scores =
    variant.collapseTail || !isUniform(network.classifier)
      ? classifyCollapsed(builder, context, grid, tensors)
      : classify(builder, context, tensors[network.layers.length]);
  const output = poolLogits(builder, context, grid, scores);
  return builder.finish(output, packing(context, grid, builder.inputs.length), sensitivity.tensors[0]);
}

function packing({ network }: LayoutContext, grid: SlotGrid, ciphertexts: number): Packing {
  const { channels, frames, joints, persons, classes } = network;
  const framePlace = (frame: number): Axis[number] => [
    (frame % grid.phases) * channels,
    Math.floor(frame / grid.phases) * grid.rowSize,
  ];
  return {
    ciphertexts,
    input: {
      clips: slotAxis(grid.clips, grid.clipSize),
      channels: range(channels).map((channel) => [channel, 0]),
      frames: range(frames).map(framePlace),
      joints: grid.jointPlaces.map((place) => [0, place]),
      persons: slotAxis(persons, joints),
      copies: slotAxis(1, 0),
    },
    output: outputPacking(grid, classes),
  };
}
