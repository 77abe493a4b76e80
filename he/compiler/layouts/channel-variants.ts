/** The channel layout's choices, and which of them are worth pricing. */
import { z } from 'zod';
import { range, sum } from '../../../common/arrays.js';
import { mergeableBlocks } from '../fold/merge.js';
import { type FoldedNetwork, isUniform, tensorShape } from '../fold/network.js';
import { tailStart, tailTensors } from '../fold/tail.js';
import { FrameGrid, frameSpacing } from './channel-grid.js';
import { orderJoints } from './joint-order.js';
import { balancedClips, type LayoutContext } from './layout.js';
import { periodFor } from './periodic-head.js';

/** A batch tries the fewest phases that hold these many clips a pass. Phases share products, and cost memory. */
const PASS_SIZES = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512];
const MAX_PHASES = 16;

/** Lanes double the products, so two of them save nothing. */
const LANE_COUNTS = [4, 8, 16, 32] as const;

/** A periodic head's products grow with the square of its period, and its plaintexts are all in memory at once. */
const MAX_PERIOD = 128;
const MAX_DIAGONAL_PLAINTEXTS = 1024;

/** A field that a stored variant lacks leaves its step out. */
export const variantSchema = z
  .object({
    phases: z.int().min(1),
    clips: z.int().min(1),
    jointPlaces: z.array(z.int().min(0)),
    /** Whether the classifier, with the layers after the last activation, becomes plaintexts. */
    collapseTail: z.boolean(),
    /** Blocks whose two matrices are multiplied out. See fold/merge.ts. */
    merged: z.array(z.int().min(0)).optional(),
    /** Whether all classes are pooled together. See periodic-head.ts. */
    periodic: z.boolean().optional(),
    /** Channels in a ciphertext. See channel-lanes.ts. */
    lanes: z.literal(LANE_COUNTS).optional(),
    /** Channels in a ciphertext of the request, one after another. The server takes them apart. */
    stack: z.int().min(1).optional(),
  })
  .refine(({ periodic, clips }) => !periodic || clips === 1, 'expected one clip in a periodic result')
  .refine(
    ({ lanes, periodic, stack, merged }) => !lanes || (periodic && !stack && !merged),
    'expected lanes to be periodic, and neither stacked nor merged',
  );

export type Variant = z.infer<typeof variantSchema>;

type Shape = Pick<Variant, 'phases' | 'clips' | 'lanes' | 'stack'>;

export function channelVariants(context: LayoutContext, batch: number): Variant[] {
  const { network, activationLevels } = context;
  const { classes, layers, classifier } = network;
  const jointPlaces = orderJoints(network);
  const first = tailStart(network);
  return shapes(context, batch).flatMap((shape) => {
    const periodic = shape.clips === 1 && periodFor(classes) <= MAX_PERIOD && activationLevels === 1;
    const fewPlaintexts = (start: number) =>
      periodFor(classes) * sourceCount(network, shape, start) <= MAX_DIAGONAL_PLAINTEXTS;
    const heads = [
      { collapseTail: false, start: layers.length, plaintexts: !isUniform(classifier) || shape.lanes !== undefined },
      { collapseTail: true, start: first, plaintexts: true },
    ]
      .map((head) => ({ ...head, periodic: periodic && (!head.plaintexts || fewPlaintexts(head.start)) }))
      .filter((head) => head.periodic || !shape.lanes)
      .filter((head, at, all) => at === 0 || head.start < all[0].start || (head.periodic && !all[0].plaintexts));
    return heads.flatMap(({ collapseTail, start, periodic }) =>
      mergeChoices(network, shape.lanes ? 0 : start).map((merged) => ({
        ...shape,
        jointPlaces,
        collapseTail,
        ...(merged.length > 0 && { merged }),
        ...(periodic && { periodic }),
      })),
    );
  });
}

/** The ciphertexts that a head of plaintexts reads, when the layers from `start` on are collapsed into it. */
function sourceCount(network: FoldedNetwork, { phases, lanes }: Shape, start: number): number {
  const grid = new FrameGrid(network.frames, phases);
  const wires = (tensor: number) =>
    grid.active(frameSpacing(network, tensor)).length * Math.ceil(tensorShape(network, tensor).channels / (lanes ?? 1));
  return sum(tailTensors(network, start).map(wires));
}

/** Merging a block that it narrows always pays. One that it widens may save a prime. */
function mergeChoices(network: FoldedNetwork, layers: number): number[][] {
  const blocks = mergeableBlocks(network).filter(({ block }) => 2 * block + 1 < layers);
  const narrowed = blocks.filter(({ widening }) => widening <= 1);
  const choices = narrowed.length < blocks.length ? [narrowed, blocks] : [narrowed];
  return choices.map((choice) => choice.map(({ block }) => block));
}

function shapes({ network, slots }: LayoutContext, batch: number): Shape[] {
  const { frames, joints, persons, classes, channels, layers } = network;
  const clipSize = persons * joints;
  const spacing = frameSpacing(network, layers.length);
  // Half of the result's slots stay zero, for the client to check.
  const resultRows = 2 * Math.ceil(classes / clipSize);
  const grids = range(frames + spacing - 1)
    .map((at) => at + 1)
    // The pooling needs every phase's frames evenly spaced from row 0.
    .filter((phases) => phases % spacing === 0 || spacing % phases === 0)
    .filter((phases) => Math.ceil(frames / phases) * clipSize <= slots);
  const fitting: { phases: number; rows: number; paddedRows: number; capacity: number }[] = [];
  for (const phases of grids) {
    if (fitting.length >= 3 && phases > MAX_PHASES) break;
    const grid = new FrameGrid(frames, phases);
    const paddedRows = grid.rows + grid.gap(network);
    const capacity = Math.floor(slots / (Math.max(paddedRows, resultRows) * clipSize));
    if (capacity > 0) fitting.push({ phases, rows: grid.rows, paddedRows, capacity });
  }
  const sizes = [...PASS_SIZES.filter((size) => size < batch), batch];
  const chosen = new Set(sizes.flatMap((size) => fitting.filter(({ capacity }) => capacity >= size).slice(0, 2)));
  if (fitting.length > 0 && batch > 1) chosen.add(fitting[fitting.length - 1]);
  const widest = 2 ** Math.ceil(Math.log2(Math.max(...layers.map((layer) => layer.channels))));
  return [...chosen].flatMap(({ phases, rows, paddedRows, capacity }): Shape[] => {
    const clips = balancedClips(batch, capacity);
    const stack = balancedClips(channels, Math.floor(slots / (rows * clips * clipSize)));
    const most = Math.min(widest, slots / 64, slots / (paddedRows * clipSize));
    const lanes = LANE_COUNTS.filter((count) => count <= most && batch < most).slice(-2);
    return [
      { phases, clips, ...(stack > 1 && { stack }) },
      ...lanes.map((count) => ({ phases, clips: 1, lanes: count })),
    ];
  });
}
