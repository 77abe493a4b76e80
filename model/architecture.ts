/**
 * The shape of an ST-GCN. A block is
 *
 *   graph convolution → batch norm → + joint bias → activation 0
 *     → temporal convolution → batch norm → + residual → activation 1
 *
 * and a linear classifier takes the last block's output z, with a mean over bodies, frames t and joints v:
 *
 *   logit[k] = bias[k] + mean of Σ_c w[k, c, part(t), v] · z[c, t, v]
 */
import { z } from 'zod';

export const activationKindSchema = z.enum(['polynomial', 'relu', 'pruned']);

const size = (largest: number) => z.int().min(1).max(largest);

export const blockSchema = z.strictObject({
  channels: size(4096),
  stride: size(16),
  residual: z.boolean(),
  activations: z.tuple([activationKindSchema, activationKindSchema]),
  /** Whether a learned bias for each channel and joint precedes activation 0. */
  jointBias: z.boolean().optional(),
  /** Whether the temporal convolution is a strided filter for each channel, and then a 1×1 convolution. */
  separable: z.boolean().optional(),
});

/** How finely the classifier's weights tell places apart. */
export const headSchema = z.strictObject({
  /** Equal parts of the clip, each with weights of its own. */
  parts: size(1024),
  perJoint: z.boolean(),
});

export const architectureSchema = z.strictObject({
  inputChannels: size(4096),
  frames: size(100_000),
  joints: size(1024),
  persons: size(64),
  /** Adjacency matrices: 1 for the uniform partition, 2 for distance, 3 for spatial. */
  partitions: size(16),
  classes: size(100_000),
  temporalKernel: size(99).refine((kernel) => kernel % 2 === 1, 'expected an odd number'),
  blocks: z.array(blockSchema).min(1).max(64),
  /** Without it, all frames and joints share their weights. */
  head: headSchema.optional(),
});

export type ActivationKind = z.infer<typeof activationKindSchema>;
export type Block = z.infer<typeof blockSchema>;
export type Architecture = z.infer<typeof architectureSchema>;

/** A block with the sizes that follow from the blocks before it. */
export interface BlockShape extends Block {
  index: number;
  inputChannels: number;
  inputFrames: number;
  outputFrames: number;
  /** A residual is the input itself where the shapes match, and a strided 1×1 convolution where they do not. */
  shortcut: 'none' | 'identity' | 'projection';
}

export function blockShapes(architecture: Architecture): BlockShape[] {
  let { inputChannels, frames: inputFrames } = architecture;
  return architecture.blocks.map((block, index) => {
    const sameShape = block.stride === 1 && block.channels === inputChannels;
    const shape: BlockShape = {
      ...block,
      index,
      inputChannels,
      inputFrames,
      outputFrames: Math.ceil(inputFrames / block.stride),
      shortcut: !block.residual ? 'none' : sameShape ? 'identity' : 'projection',
    };
    inputChannels = block.channels;
    inputFrames = shape.outputFrames;
    return shape;
  });
}

/** The last block's output, and how many sets of weights the classifier has along its frames and its joints. */
export interface HeadShape {
  channels: number;
  frames: number;
  parts: number;
  /** The joint count, or 1 where the joints share their weights. */
  jointSets: number;
}

export function headShape(architecture: Architecture): HeadShape {
  const { head, joints, blocks } = architecture;
  const { channels, outputFrames } = blockShapes(architecture)[blocks.length - 1];
  return { channels, frames: outputFrames, parts: head?.parts ?? 1, jointSets: head?.perJoint ? joints : 1 };
}

/** The part of the clip in which a frame of the last block's output lies. */
export function partOf({ parts, frames }: Pick<HeadShape, 'parts' | 'frames'>, frame: number): number {
  return Math.floor((frame * parts) / frames);
}

/** Every activation in order: activation `2·block + position`. */
export function activationKinds(architecture: Architecture): ActivationKind[] {
  return architecture.blocks.flatMap((block) => block.activations);
}
