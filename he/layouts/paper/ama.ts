/** The paper's AMA layout: a ciphertext belongs to a joint, and its slots hold channels. See ama-grid.ts. */

import { z } from 'zod';
import { chunks, range, sum } from '../../../common/arrays.js';
import { validate } from '../../../common/schema.js';
import { type Packing, slotAxis } from '../../../protocol/packing.js';
import { CircuitBuilder } from '../../circuit/builder.js';
import type { Circuit } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import { balancedClips, type Layout, type LayoutContext } from '../layout.js';
import { byKind } from '../shared/lower.js';
import { AmaGrid } from './ama-grid.js';
import { amaHead, amaOutput } from './ama-head.js';
import { AmaLayers } from './ama-layers.js';
import { type LayerSize, leastPassSeconds, MAX_PLAINTEXTS, plaintextCount } from './diagonal-method.js';
import { lowerNetwork } from './lower-network.js';
import { patternedMatrices } from './sparse-adjacency.js';

/** The paper's largest batch. */
const MAX_CLIPS = 16;

/** More clips mean more groups, and plaintexts grow as their square. A batch that needs more runs in passes. */
const PLAINTEXTS_PER_PASS = MAX_PLAINTEXTS / 4;

/** Every joint has ciphertexts of its own, so here the products outgrow the heap before the plaintexts do. */
const MAX_PRODUCTS = MAX_PLAINTEXTS;

const variantSchema = z.object({ clips: z.int().min(1) });

type Variant = z.infer<typeof variantSchema>;

export const amaLayout: Layout = {
  variants,
  build: (context, variant) => build(context, validate(variantSchema, variant, 'AMA layout')),
  leastSeconds,
};

function variants({ network, slots }: LayoutContext, batch: number): Variant[] {
  const { clipSize } = new AmaGrid(network.input, slots, 1);
  // Half of the result's slots stay zero, for the client to check.
  const resultSize = Math.max(2 * network.classes, Math.ceil(network.classes / clipSize) * clipSize);
  let capacity = Math.min(batch, MAX_CLIPS, Math.floor(slots / resultSize));
  const sizes = (clips: number) => layerSizes(network, new AmaGrid(network.input, slots, clips));
  while (capacity > 1 && plaintextCount(sizes(capacity)) > PLAINTEXTS_PER_PASS) capacity--;
  const fits = () => sum(sizes(1).map(({ products }) => products)) <= MAX_PRODUCTS;
  return capacity > 0 && fits() ? [{ clips: balancedClips(batch, capacity) }] : [];
}

function leastSeconds(context: LayoutContext, batch: number): number {
  const [{ clips } = { clips: 1 }] = variants(context, batch);
  const sizes = layerSizes(context.network, new AmaGrid(context.network.input, context.slots, clips));
  return Math.ceil(batch / clips) * leastPassSeconds(context, sizes);
}

/** Leaves out shortcuts, and the further shifts that lanes add to a temporal layer. */
function layerSizes(network: Network, grid: AmaGrid): LayerSize[] {
  return network.layers.map((node) => {
    const from = grid.stack(node.input);
    const phases = grid.active(node.spacing);
    const perShift = from.groups * from.width * grid.stack(node).groups;
    return byKind(node, {
      spatial(layer) {
        const edges = patternedMatrices(layer).flat().length;
        const plaintexts = phases.length * edges * (2 * from.lanes.length - 1) * perShift;
        return { plaintexts, products: plaintexts * grid.personSets };
      },
      temporal(layer) {
        const plaintexts = phases.flatMap((phase) => grid.tapSources(layer, phase)).filter(Boolean).length * perShift;
        return { plaintexts, products: plaintexts * layer.joints * grid.personSets };
      },
    });
  });
}

function build(context: LayoutContext, { clips }: Variant): Circuit {
  const { network, sensitivity, slots } = context;
  const grid = new AmaGrid(network.input, slots, clips);
  const packing = packingOf(network, grid);
  const builder = new CircuitBuilder(slots, packing.ciphertexts);
  const layers = new AmaLayers(builder, context, grid);
  const last = lowerNetwork(builder, context, layers, chunks(builder.inputs, grid.stack(network.input).groups));
  const output = amaHead(builder, context, grid, last);
  return builder.finish(output, packing, sensitivity.of(network.input).output);
}

function packingOf({ input, classes }: Network, grid: AmaGrid): Packing {
  const { channels, frames, joints, persons } = input;
  const { groups, width } = grid.stack(input);
  const jointSize = grid.personSets * groups;
  const phaseSize = joints * jointSize;
  return {
    ciphertexts: grid.phases * phaseSize,
    input: {
      clips: slotAxis(grid.clips, grid.clipSize),
      channels: range(channels).map((channel) => [Math.floor(channel / width), (channel % width) * grid.blockSize]),
      frames: range(frames).map((frame) => [(frame % grid.phases) * phaseSize, Math.floor(frame / grid.phases)]),
      joints: range(joints).map((joint) => [joint * jointSize, 0]),
      persons: range(persons).map((at) => [Math.floor(at / grid.persons) * groups, (at % grid.persons) * grid.rows]),
      copies: slotAxis(grid.blocks / width, width * grid.blockSize),
    },
    output: amaOutput(grid, classes),
  };
}
