/** The channel layout's choices, and which of them are worth pricing. */

import { z } from 'zod';
import { sum } from '../../../common/arrays.js';
import { type Trace, traceSchema } from '../../../protocol/packing.js';
import type { Network } from '../../graph/network.js';
import { Activation } from '../../graph/operations/activation.js';
import type { LinearLayer } from '../../graph/operations/layer.js';
import { Quadratic } from '../../graph/operations/quadratic.js';
import { collapseTail } from '../../graph/passes/collapse-tail.js';
import { mergeableBlocks } from '../../graph/passes/merge.js';
import { balancedClips, type LayoutContext } from '../layout.js';
import { orderJoints } from '../shared/joint-order.js';
import { interleaveFor, MAX_DIAGONAL_PLAINTEXTS, MAX_DIAGONALS, PeriodicResult } from '../shared/periodic.js';
import { traceFor } from '../shared/trace.js';
import { FrameGrid } from './grid.js';
import { suitsPairedSquare } from './paired-square.js';
import { PAIRED_CLIPS } from './pairs.js';

/** More phases than needed share products and save rotations, less and less, and cost memory. */
const MAX_PHASES = 16;

/** Lanes double the products, so two of them save nothing. */
const LANE_COUNTS = [4, 8, 16, 32] as const;

/**
 * Conjugation halves even a full request, for a key switch on each ciphertext and a key of the top level. That is worth it
 * for a model that is light enough to be streamed, and would only slow a heavy one down.
 */
const LIGHT = { slots: 4096, ciphertexts: 4 };

/** Of a result's slots. The others stay zero, for the client to check. */
const LOGIT_SHARE = 0.75;

/** A field that a stored variant lacks leaves its step out. */
export const variantSchema = z
  .object({
    phases: z.int().min(1),
    clips: z.int().min(1),
    jointPlaces: z.array(z.int().min(0)),
    /** Whether the classifier, with the layers after the last activation, becomes plaintexts. */
    collapseTail: z.boolean(),
    /** Blocks whose two matrices are multiplied out. See graph/passes/merge.ts. */
    merged: z.array(z.int().min(0)).optional(),
    /** Whether all classes are pooled together. See shared/periodic.ts. */
    periodic: z.boolean().optional(),
    /** Whether a periodic result leaves the sum of its periods to a short response. */
    folded: z.boolean().optional(),
    /** Whether the last square joins each two channels into one ciphertext. See paired-square.ts. */
    pairedSquare: z.boolean().optional(),
    /** The slots of a position, where the clips lie side by side in each, and not one after another in a row. */
    interleave: z.int().min(2).optional(),
    /** Makes the request short. See shared/trace.ts. */
    trace: traceSchema.optional(),
    /** Channels in a ciphertext. See lanes.ts. */
    lanes: z.literal(LANE_COUNTS).optional(),
    /** Whether lanes compute two output ciphertexts as one pair. */
    twinned: z.boolean().optional(),
    /** The lanes after which the request repeats its channels. */
    repeat: z.literal(LANE_COUNTS).optional(),
    /** Whether each of the `clips` places holds four clips. See pairs.ts. */
    paired: z.boolean().optional(),
    /** Whether the parts of pairs are first joined by the first activation, which then needs no conjugation. */
    apart: z.boolean().optional(),
    /** Channels in a ciphertext of the request, one after another. The server takes them apart. */
    stack: z.int().min(1).optional(),
  })
  .refine(
    ({ periodic, clips, paired, interleave = 1 }) => !periodic || (clips <= interleave && !paired),
    'expected one clip in a periodic result, or interleaved ones',
  )
  .refine(
    ({ periodic, folded, interleave, pairedSquare }) => periodic || !(folded || interleave || pairedSquare),
    'expected a periodic result for folding, interleaving or a paired square',
  )
  .refine(
    ({ lanes, periodic, stack, merged }) => !lanes || (periodic && !stack && !merged),
    'expected lanes to be periodic, and neither stacked nor merged',
  )
  .refine(({ twinned, lanes }) => !twinned || lanes, 'expected lanes to twin');

export type Variant = z.infer<typeof variantSchema>;

type Shape = Omit<
  Variant,
  'jointPlaces' | 'collapseTail' | 'merged' | 'periodic' | 'folded' | 'trace' | 'pairedSquare'
>;

export function channelVariants(context: LayoutContext, batch: number, short = false): Variant[] {
  const { network, activationLevels } = context;
  const { classes, classifier } = network;
  const jointPlaces = orderJoints(network);
  const collapsed = collapseTail(network);
  return shapes(context, batch, short).flatMap((shape) => {
    const { diagonals, period } = new PeriodicResult(classes, { ...shape, folded: short });
    const isPoolable = shape.clips <= (shape.interleave ?? 1) && !shape.paired && activationLevels === 1;
    const periodic = isPoolable && diagonals <= MAX_DIAGONALS && period <= context.slots;
    const trace = short && traceOf(context, shape);
    const fewPlaintexts = (own: Network) => diagonals * sourceCount(own, shape) <= MAX_DIAGONAL_PLAINTEXTS;
    const shorter = collapsed.layers.length < network.layers.length;
    const heads = [
      { own: network, plaintexts: !classifier.uniformWeights || shape.lanes !== undefined },
      { own: collapsed, plaintexts: true },
    ]
      .map((head) => ({ ...head, periodic: periodic && (!head.plaintexts || fewPlaintexts(head.own)) }))
      .filter((head) => head.periodic || !(shape.lanes || shape.interleave))
      .filter((head, at, all) => at === 0 || shorter || (head.periodic && !all[0].plaintexts));
    return heads.flatMap(({ own, periodic, plaintexts }) =>
      mergeChoices(network, shape.lanes ? [] : own.layers).map((merged) => ({
        ...shape,
        jointPlaces,
        collapseTail: own === collapsed,
        ...(merged.length > 0 && { merged }),
        ...(periodic && { periodic }),
        ...(periodic && short && { folded: true }),
        ...(trace && { trace }),
        ...(periodic && short && plaintexts && !shape.lanes && suitsPairedSquare(own) && { pairedSquare: true }),
      })),
    );
  });
}

/** Undefined for a request that has no spare slots, unless it is a light one. */
function traceOf({ network: { input }, slots }: LayoutContext, shape: Shape): Trace | undefined {
  const { phases, clips, lanes, paired, interleave, stack = 1 } = shape;
  const positions = Math.ceil(input.frames / phases) * input.persons * input.joints;
  const trace = traceFor(stack * positions * (interleave ?? clips * (paired ? 2 : (lanes ?? 1))), slots);
  const ciphertexts = (paired ? 2 : 1) * phases * Math.ceil(input.channels / (lanes ?? stack));
  return trace.period < slots || (slots <= LIGHT.slots && ciphertexts <= LIGHT.ciphertexts) ? trace : undefined;
}

/** Whether the layers up to the first activation may run on each part: there are at most two, and nothing later reads them. */
export function staysApart(network: Network): boolean {
  const { nodes } = network;
  const first = nodes.findIndex((node) => node instanceof Activation);
  const later = nodes.slice(first + 1).flatMap(({ inputs }) => inputs);
  return first > 0 && first <= 3 && later.every((node) => nodes.indexOf(node) >= first);
}

/** The ciphertexts that a head of plaintexts reads. */
function sourceCount({ input, output }: Network, { phases, lanes }: Shape): number {
  const grid = new FrameGrid(input.frames, phases);
  return sum(
    output.inputs.map(({ spacing, channels }) => grid.active(spacing).length * Math.ceil(channels / (lanes ?? 1))),
  );
}

/** Among `layers`. Merging a block that it narrows always pays. One that it widens may save a prime. */
function mergeChoices(network: Network, layers: LinearLayer[]): number[][] {
  const blocks = mergeableBlocks(network).filter(({ reader }) => layers.includes(reader));
  const narrowed = blocks.filter(({ widening }) => widening <= 1);
  const choices = narrowed.length < blocks.length ? [narrowed, blocks] : [narrowed];
  return choices.map((choice) => choice.map(({ block }) => block));
}

interface Fit {
  phases: number;
  rows: number;
  /** With the gap. */
  paddedRows: number;
}

/** The numbers of phases worth trying with which a clip's frames fit the slots. */
function fits({ network, slots }: LayoutContext): Fit[] {
  const { frames, joints, persons } = network.input;
  const spacing = network.output.input.spacing;
  const found: Fit[] = [];
  for (let phases = 1; phases < frames + spacing && (phases <= MAX_PHASES || found.length < 3); phases++) {
    // The pooling needs every phase's frames evenly spaced from row 0.
    if (phases % spacing !== 0 && spacing % phases !== 0) continue;
    if (Math.ceil(frames / phases) * persons * joints > slots) continue;
    const grid = new FrameGrid(frames, phases);
    const paddedRows = grid.rows + grid.gap(network);
    if (paddedRows * persons * joints <= slots) found.push({ phases, rows: grid.rows, paddedRows });
  }
  return found;
}

function shapes(context: LayoutContext, batch: number, short: boolean): Shape[] {
  const { network, activationLevels } = context;
  const all = fits(context);
  const onlySquares = network.all(Activation).every((node) => node instanceof Quadratic);
  const pairs =
    batch > PAIRED_CLIPS / 2 &&
    activationLevels === 1 &&
    onlySquares &&
    network.input.persons * network.input.joints > 1;
  const paired = pairs ? passShapes(context, all, Math.ceil(batch / PAIRED_CLIPS), true) : [];
  return [
    ...passShapes(context, all, batch, false),
    ...paired,
    ...(staysApart(network) ? paired.map((shape) => ({ ...shape, apart: true })) : []),
    ...all.slice(0, 2).flatMap((fit) => laneShapes(context, fit, batch)),
    ...(short && batch > 1 ? interleavedShapes(context, all, batch) : []),
  ];
}

/** For `wanted` clips, or fours of them: the fewest phases, the fewest that hold them all, and some sizes in between. */
function passShapes({ network, slots }: LayoutContext, all: Fit[], wanted: number, paired: boolean): Shape[] {
  const { classes } = network;
  const clipSize = network.input.persons * network.input.joints;
  const width = paired ? 2 : 1;
  const logitRows = Math.ceil(classes / Math.floor(clipSize / width));
  const mostClips = (LOGIT_SHARE * slots) / (classes * (paired ? PAIRED_CLIPS : 1));
  const capacity = ({ paddedRows }: Fit) =>
    Math.floor(Math.min(mostClips, slots / (Math.max(paddedRows, logitRows) * clipSize * width)));
  const holding = (clips: number) => all.filter((fit) => capacity(fit) >= clips);
  const most = Math.min(wanted, Math.max(1, ...all.map(capacity)));
  const chosen = new Set([
    ...holding(most).slice(0, 2),
    ...[most / 2, most / 4, 1].flatMap((clips) => holding(Math.ceil(clips)).slice(0, 1)),
  ]);
  return [...chosen].map((fit) => {
    const clips = balancedClips(wanted, capacity(fit));
    const stack = balancedClips(network.input.channels, Math.floor(slots / (fit.rows * clips * clipSize * width)));
    return { phases: fit.phases, clips, ...(stack > 1 && { stack }), ...(paired && { paired }) };
  });
}

/** The whole batch in one pass, with the fewest phases that hold it. */
function interleavedShapes({ network, slots }: LayoutContext, all: Fit[], clips: number): Shape[] {
  const interleave = interleaveFor(clips);
  const rowSlots = network.input.persons * network.input.joints * interleave;
  const holding = all.filter(({ paddedRows }) => paddedRows * rowSlots <= slots);
  return holding.slice(0, 1).map(({ phases, rows }) => {
    const stack = balancedClips(network.input.channels, Math.floor(slots / (rows * rowSlots)));
    return { phases, clips, interleave, ...(stack > 1 && { stack }) };
  });
}

function laneShapes({ network, slots }: LayoutContext, { phases, paddedRows }: Fit, batch: number): Shape[] {
  const widest = 2 ** Math.ceil(Math.log2(Math.max(...network.layers.map((layer) => layer.channels))));
  const most = Math.min(widest, slots / 64, slots / (paddedRows * network.input.persons * network.input.joints));
  const counts = LANE_COUNTS.filter((count) => count <= most && batch < most);
  const repeat = LANE_COUNTS.find(
    (period) => period >= network.input.channels && network.readersOf(network.input).length === 1,
  );
  return counts
    .slice(-2)
    .map((lanes) => ({ phases, clips: 1, lanes, twinned: true, ...(repeat && repeat < lanes && { repeat }) }));
}
