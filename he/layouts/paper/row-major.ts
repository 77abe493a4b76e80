/** The paper's two baselines: row-major, and Fast-HEAR, which packs channels after a stride. See row-major-grid.ts. */

import { z } from 'zod';
import { chunks, range } from '../../../common/arrays.js';
import { validate } from '../../../common/schema.js';
import { type Packing, slotAxis } from '../../../protocol/packing.js';
import { CircuitBuilder } from '../../circuit/builder.js';
import type { Circuit } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import type { SlotGrid } from '../channel/grid.js';
import { FrameGrid } from '../channel/grid.js';
import { outputPacking, poolLogits } from '../channel/head.js';
import { balancedClips, type Layout, type LayoutContext } from '../layout.js';
import { byKind } from '../shared/lower.js';
import { type LayerSize, leastPassSeconds, MAX_PLAINTEXTS, plaintextCount } from './diagonal-method.js';
import { lowerNetwork } from './lower-network.js';
import { RowGrid, type RowShape } from './row-major-grid.js';
import { meetsLanes, RowLayers } from './row-major-layers.js';
import { diagonalOffsets } from './sparse-adjacency.js';

const variantSchema = z.object({ phases: z.int().min(1), clips: z.int().min(1) });

type Variant = z.infer<typeof variantSchema>;

export const rowMajorLayout = layoutOf('row-major', false);
export const fastHearLayout = layoutOf('Fast-HEAR', true);

function layoutOf(name: string, packed: boolean): Layout {
  return {
    variants: (context, batch) => variants(context, batch, packed),
    build: (context, variant) => build(context, { ...validate(variantSchema, variant, `${name} layout`), packed }),
    leastSeconds(context, batch) {
      const [{ phases, clips } = { phases: 1, clips: 1 }] = variants(context, batch, packed);
      return Math.ceil(batch / clips) * leastPassSeconds(context, layerSizes(context, { phases, clips, packed }));
    },
  };
}

/** The fewest phases that fit. */
function variants(context: LayoutContext, batch: number, packed: boolean): Variant[] {
  const { network, slots } = context;
  const { classes, layers } = network;
  const { frames, joints } = network.input;
  const spacing = network.output.input.spacing;
  // Half of the result's slots stay zero, for the client to check.
  const resultRows = 2 * Math.ceil(classes / joints);
  const plaintexts = plaintextCount(layerSizes(context, { phases: 1, clips: 1, packed }));
  if (resultRows * joints > slots || plaintexts > MAX_PLAINTEXTS) return [];
  for (let phases = Math.ceil((frames * joints) / slots); phases < frames + spacing; phases++) {
    // The pooling needs every phase's frames evenly spaced from row 0.
    if (phases % spacing !== 0 && spacing % phases !== 0) continue;
    const grid = new RowGrid(network.input, slots, { phases, clips: 1, packed });
    const withGap = grid.rows + new FrameGrid(frames, phases).gap(network);
    const rows = Math.max(withGap, resultRows, ...layers.map((layer) => grid.usedRows(layer)));
    const capacity = Math.floor(slots / (rows * joints));
    if (capacity > 0) return [{ phases, clips: balancedClips(batch, capacity) }];
  }
  return [];
}

/** Leaves out the weights that are constants, shortcuts, and the further shifts that an output's lanes add. */
function layerSizes({ network, slots }: LayoutContext, shape: RowShape): LayerSize[] {
  const grid = new RowGrid(network.input, slots, shape);
  return network.layers.map((node) => {
    const perShift = node.input.channels * grid.stack(node).groups;
    const phases = grid.ownPhases(node);
    return byKind(node, {
      spatial(layer) {
        const plaintexts = diagonalOffsets(layer).length * perShift;
        return { plaintexts, products: plaintexts * layer.persons * phases.length };
      },
      temporal(layer) {
        const taps = phases.flatMap((phase) => grid.tapSources(layer, phase));
        const plaintexts = meetsLanes(grid, layer) ? taps.filter(Boolean).length * perShift : 0;
        return { plaintexts, products: plaintexts * layer.persons };
      },
    });
  });
}

function build(context: LayoutContext, shape: RowShape): Circuit {
  const { network, sensitivity, slots } = context;
  const grid = new RowGrid(network.input, slots, shape);
  const packing = packingOf(network, grid);
  const builder = new CircuitBuilder(slots, packing.ciphertexts);
  const layers = new RowLayers(builder, context, grid);
  const last = lowerNetwork(builder, context, layers, chunks(builder.inputs, network.input.channels));
  return builder.finish(
    poolLogits(builder, context, grid, layers.classify(last)),
    packing,
    sensitivity.of(network.input).output,
  );
}

function packingOf({ input: { channels, frames, joints, persons }, classes }: Network, grid: SlotGrid): Packing {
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
