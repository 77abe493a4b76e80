/**
 * The row-major layout, the paper's baseline: a ciphertext holds one channel of one person, frame after frame, with the
 * joints in their own order.
 *
 *   | j0 j1 j2 | j0 j1 j2 | j0 j1 j2 | 0 0 0 …
 *     frame 0    frame 1    frame 2
 *
 * The adjacency takes a rotation for each of its diagonals, and a plaintext for each diagonal and pair of channels. The
 * slots are those of channel-grid.ts with one person, so further clips share a row where there is room, a long clip is
 * split into phases, and the temporal layers and the head are the channel layout's.
 */
import { z } from 'zod';
import { chunks, range, sum } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { validate } from '../../../common/schema.js';
import { type Packing, slotAxis } from '../../../protocol/packing.js';
import type { Circuit, Plain } from '../circuit.js';
import { type FoldedNetwork, type SpatialLayer, type TemporalLayer, tensorShape } from '../fold/network.js';
import { activate } from './activation.js';
import { CircuitBuilder } from './builder.js';
import { FrameGrid, frameSpacing, type Phase, rowPattern, SlotGrid, type TapSource } from './channel-grid.js';
import { classify, outputPacking, poolLogits } from './channel-head.js';
import { type ChannelTensor, temporalLayer } from './channel-layers.js';
import {
  applyDiagonals,
  type Kernel,
  type LayerSize,
  leastPassSeconds,
  MAX_PLAINTEXTS,
  plaintextCount,
} from './diagonal-method.js';
import { balancedClips, type Layout, type LayoutContext } from './layout.js';
import { diagonalOffsets, mergedWeight } from './sparse-adjacency.js';

const variantSchema = z.object({ phases: z.int().min(1), clips: z.int().min(1) });

type Variant = z.infer<typeof variantSchema>;

export const rowMajorLayout: Layout = {
  variants,
  build: (context, variant) => build(context, validate(variantSchema, variant, 'row-major layout')),
  leastSeconds,
};

/** Each person has phases of their own, numbered after those of the person before. */
class PersonGrid extends SlotGrid {
  private readonly persons: number;

  constructor(network: FoldedNetwork, slots: number, { phases, clips }: Variant) {
    super({ ...network, persons: 1 }, slots, phases, clips, range(network.joints));
    this.persons = network.persons;
  }

  override active(spacing: number): Phase[] {
    const own = super.active(spacing);
    return range(this.persons).flatMap((person) =>
      own.map(({ phase, entries }) => ({ phase: person * this.phases + phase, entries })),
    );
  }

  override tapSources(layer: TemporalLayer, spacing: number, { phase, entries }: Phase): (TapSource | undefined)[] {
    const first = phase - (phase % this.phases);
    return super
      .tapSources(layer, spacing, { phase: phase - first, entries })
      .map((source) => source && { ...source, phase: first + source.phase });
  }
}

/** The fewest phases that fit. */
function variants({ network, slots }: LayoutContext, batch: number): Variant[] {
  const { frames, joints, classes, layers } = network;
  const spacing = frameSpacing(network, layers.length);
  // Half of the result's slots stay zero, for the client to check.
  const resultRows = 2 * Math.ceil(classes / joints);
  if (resultRows * joints > slots || plaintextCount(layerSizes(network, 1)) > MAX_PLAINTEXTS) return [];
  for (let phases = Math.ceil((frames * joints) / slots); phases < frames + spacing; phases++) {
    // The pooling needs every phase's frames evenly spaced from row 0.
    if (phases % spacing !== 0 && spacing % phases !== 0) continue;
    const grid = new FrameGrid(frames, phases);
    const capacity = Math.floor(slots / (Math.max(grid.rows + grid.gap(network), resultRows) * joints));
    if (capacity > 0) return [{ phases, clips: balancedClips(batch, capacity) }];
  }
  return [];
}

function leastSeconds(context: LayoutContext, batch: number): number {
  const [{ phases, clips } = { phases: 1, clips: 1 }] = variants(context, batch);
  return Math.ceil(batch / clips) * leastPassSeconds(context, layerSizes(context.network, phases));
}

/** Leaves out the temporal layers, whose weights are constants. */
function layerSizes(network: FoldedNetwork, phases: number): LayerSize[] {
  return network.layers.map((layer, index) => {
    if (layer.kind === 'temporal') return { plaintexts: 0, products: 0 };
    const plaintexts = diagonalOffsets(layer, network.joints).length * layer.inputChannels * layer.channels;
    const active = new FrameGrid(network.frames, phases).active(frameSpacing(network, index));
    return { plaintexts, products: plaintexts * network.persons * active.length };
  });
}

function build(context: LayoutContext, variant: Variant): Circuit {
  const { network, sensitivity, slots } = context;
  const grid = new PersonGrid(network, slots, variant);
  const packing = packingOf(network, grid);
  const builder = new CircuitBuilder(slots, packing.ciphertexts);
  const tensorOf = (index: number, wires: number[]): ChannelTensor => {
    const spacing = frameSpacing(network, index);
    const grouped = chunks(wires, tensorShape(network, index).channels);
    return { spacing, phases: grid.active(spacing).map((phase, at) => ({ ...phase, wires: grouped[at] })) };
  };
  const tensors = [tensorOf(0, builder.inputs)];
  network.layers.forEach((layer, index) => {
    const [input, blockInput] = [tensors[index], tensors[index - 1]];
    const outputs =
      layer.kind === 'spatial'
        ? spatialLayer(builder, context, grid, layer, index, input)
        : temporalLayer(builder, grid, layer, sensitivity.layers[index], input, blockInput).phases.map(
            ({ wires }) => wires,
          );
    const shifts = outputs.flatMap(() => Array.from(layer.shifts ?? []));
    const wires = layer.shifts ? activate(builder, context, index, outputs.flat(), shifts) : outputs.flat();
    tensors.push(tensorOf(index + 1, wires));
  });
  const output = poolLogits(builder, context, grid, classify(builder, context, tensors[network.layers.length]));
  return builder.finish(output, packing, sensitivity.tensors[0]);
}

/** The plaintexts and the bias are zero outside the frames, which gives the next layer its zero padding. */
function spatialLayer(
  builder: CircuitBuilder,
  context: LayoutContext,
  grid: SlotGrid,
  layer: SpatialLayer,
  index: number,
  { phases }: ChannelTensor,
): number[][] {
  const { joints } = context.network;
  const shifts = diagonalOffsets(layer, joints);
  const weights = shifts.map((offset) =>
    range(joints).map((target) =>
      target + offset >= 0 && target + offset < joints ? mergedWeight(layer, joints, target + offset, target) : () => 0,
    ),
  );
  const kernelFor = (phase: Phase): Kernel => ({
    inputs: layer.inputChannels,
    diagonals: 1,
    shifts,
    energy: sum(tensorShape(context.network, index).moments.energy),
    plaintext({ output, input, shift }) {
      const row = weights[shift].map((weight) => weight(output, input));
      return grid.fill(phase, (_, joint) => row[joint]);
    },
  });
  const biasesFor = memoize(
    (phase: Phase) =>
      range(layer.channels).map(
        (channel): Plain =>
          () =>
            grid.fill(phase, (_, joint) => layer.bias[channel * joints + joint]),
      ),
    rowPattern,
  );
  const patterns = phases.map(rowPattern);
  const routes = [...new Set(patterns)].map((pattern) => {
    const targets = range(phases.length).filter((at) => patterns[at] === pattern);
    return { kernel: kernelFor(phases[targets[0]]), sources: targets.map((at) => phases[at].wires), targets };
  });
  return applyDiagonals(builder, context, index, {
    bundles: routes.map((route) => [route]),
    blockSize: grid.slots,
    biases: phases.map(biasesFor),
    sharing: routes[0].targets.length,
  });
}

function packingOf({ channels, frames, joints, persons, classes }: FoldedNetwork, grid: SlotGrid): Packing {
  const personSize = Math.min(frames, grid.phases) * channels;
  return {
    ciphertexts: persons * personSize,
    input: {
      clips: slotAxis(grid.clips, joints),
      channels: range(channels).map((channel) => [channel, 0]),
      frames: range(frames).map((at) => [(at % grid.phases) * channels, Math.floor(at / grid.phases) * grid.rowSize]),
      joints: slotAxis(joints, 1),
      persons: range(persons).map((person) => [person * personSize, 0]),
      copies: slotAxis(1, 0),
    },
    output: outputPacking(grid, classes),
  };
}
