/** An architecture from the shapes in a state dict, and from what a user adds that the shapes cannot tell. */
import { z } from 'zod';
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { validate } from '../common/schema.js';
import {
  type ActivationKind,
  type Architecture,
  activationKindSchema,
  architectureSchema,
  headSchema,
} from './architecture.js';
import { blockKeys, type Weights } from './weights.js';

const size = z.int().min(1);

/** `true` is an activation that exists: a polynomial if the state dict has its coefficients, and otherwise a ReLU. */
const activation = z.union(
  [z.boolean(), activationKindSchema],
  'expected true, false, "polynomial", "relu" or "pruned"',
);

export const hintsSchema = z
  .strictObject({
    inputChannels: size,
    frames: size,
    joints: size,
    persons: size,
    partitions: size,
    classes: size,
    temporalKernel: size,
    blocks: z.array(
      z
        .strictObject({
          channels: size,
          stride: size,
          residual: z.boolean(),
          activations: z.tuple([activation, activation]),
          jointBias: z.boolean(),
          separable: z.boolean(),
        })
        .partial(),
    ),
    head: headSchema,
  })
  .partial();

export type Hints = z.infer<typeof hintsSchema>;

/** What a checkpoint tells, with each field that the user gives in its place. */
export function mergeHints(found: Hints, given: Hints): Hints {
  const blocks = given.blocks?.map((block, index) => ({ ...found.blocks?.[index], ...block })) ?? found.blocks;
  return { ...found, ...given, blocks };
}

/** The widths in the network of Yan, Xiong and Lin, as multiples of the first. Its code fixes strides and residuals. */
const ORIGINAL_WIDTHS = [1, 1, 1, 1, 2, 2, 2, 4, 4, 4];

export interface Sources {
  weights: string;
  /** Where the hints came from. */
  hints: string;
  /** The clip length that the code which wrote the weights usually trains on. */
  usualFrames: number;
}

/** Nothing that changes the logits is guessed: what neither side tells is asked for, with a file to start from. */
export function inferArchitecture(
  weights: Weights,
  hints: Hints,
  sources: Sources,
  observer: Observer = {},
): Architecture {
  const shapeOf = (name: string) => {
    const tensor = weights.get(name);
    if (!tensor) throw new InputError(`${sources.weights}: has no tensor ${name}, as an ST-GCN does`);
    return tensor.shape;
  };
  const conflict = (field: string, given: unknown, found: unknown) =>
    new InputError(`${sources.hints}: ${field} is ${given}, but the weights in ${sources.weights} have ${found}`);
  const agreed = <Value>(field: string, given: Value | undefined, found: Value): Value => {
    if (given !== undefined && given !== found) throw conflict(field, given, found);
    return found;
  };

  let depth = 1;
  while (weights.has(`${blockKeys(depth).graphConvolution}.weight`)) depth++;
  agreed('the number of blocks', hints.blocks?.length, depth);
  const [partitions, joints] = shapeOf('A');
  const inputChannels = shapeOf(`${blockKeys(0).graphConvolution}.weight`)[1];
  const temporal = range(depth).map((index) => shapeOf(`${blockKeys(index).temporalConvolution}.weight`));
  const channels = temporal.map(([outputs]) => outputs);
  const hasPolynomials = range(depth).some((index) =>
    blockKeys(index).activations.some((key) => weights.has(`${key}.a`)),
  );

  const unknown = new Set<string>();
  const needed = <Value>(field: string, given: Value | undefined, usual: Value): Value => {
    if (given === undefined) unknown.add(field);
    return given ?? usual;
  };
  // An option that is neither used nor mentioned stays out of the architecture.
  const option = (index: number, name: 'jointBias' | 'separable', found: boolean) => {
    const given = hints.blocks?.[index]?.[name];
    return (found || given !== undefined) && { [name]: agreed(`blocks[${index}].${name}`, given, found) };
  };
  const blocks = range(depth).map((index) => {
    const given = hints.blocks?.[index] ?? {};
    const keys = blockKeys(index);
    const widens = channels[index] !== (channels[index - 1] ?? inputChannels);
    const projects = weights.has(`${keys.shortcutConvolution}.weight`);
    // A residual without weights is the identity, which needs equal channels and a stride of 1.
    const stride = needed(
      'strides',
      given.stride ?? (given.residual && !projects ? 1 : undefined),
      index > 0 && (widens || projects) ? 2 : 1,
    );
    const residual =
      projects || widens || stride > 1
        ? agreed(`blocks[${index}].residual`, given.residual, projects)
        : needed('residuals', given.residual, index > 0);
    const activations = keys.activations.map((key, position): ActivationKind => {
      const hint = given.activations?.[position];
      const field = `blocks[${index}].activations[${position}]`;
      if (weights.has(`${key}.a`)) {
        if (hint === undefined || hint === true || hint === 'polynomial') return 'polynomial';
        throw conflict(field, hint, 'a polynomial there');
      }
      if (hint === 'polynomial') throw conflict(field, hint, 'no coefficients there');
      const exists = hasPolynomials ? needed('activations', hint, false) : (hint ?? true);
      return exists === true || exists === 'relu' ? 'relu' : 'pruned';
    });
    return {
      channels: agreed(`blocks[${index}].channels`, given.channels, channels[index]),
      stride,
      residual,
      activations,
      ...option(index, 'jointBias', weights.has(keys.jointBias)),
      ...option(index, 'separable', weights.has(`${keys.depthwise}.weight`)),
    };
  });
  const [classes, , parts = 1, jointSets = 1] = shapeOf('fcn.weight');
  const head = hints.head ?? (parts * jointSets > 1 ? { parts, perJoint: jointSets > 1 } : undefined);
  const firstFilters = weights.get(`${blockKeys(0).depthwise}.weight`)?.shape ?? temporal[0];
  const architecture = {
    inputChannels: agreed('inputChannels', hints.inputChannels, inputChannels),
    frames: needed('frames', hints.frames, sources.usualFrames),
    joints: agreed('joints', hints.joints, joints),
    persons: needed('persons', hints.persons, 2),
    partitions: agreed('partitions', hints.partitions, partitions),
    classes: agreed('classes', hints.classes, classes),
    temporalKernel: agreed('temporalKernel', hints.temporalKernel, firstFilters[2]),
    blocks,
    ...(head && { head }),
  };

  if (unknown.size > 0) {
    const fields = [...unknown].sort().join(', ');
    if (channels.join() !== ORIGINAL_WIDTHS.map((width) => width * channels[0]).join() || unknown.has('activations')) {
      const lines = blocks.map(({ stride, residual, activations }) =>
        JSON.stringify({ stride, residual, activations: activations.map((kind) => kind !== 'pruned') }),
      );
      throw new InputError(
        `${sources.weights}: a state dict does not record its ${fields}. Give them with --architecture FILE, such as ` +
          `this one, in which they are guesses to correct:\n{"frames":${architecture.frames},"persons":${architecture.persons},"blocks":[\n  ${lines.join(',\n  ')}\n]}`,
      );
    }
    observer.onNotice?.(
      `these are the original ST-GCN's ten blocks, so its ${fields} are assumed: ${architecture.frames} frames, ` +
        `${architecture.persons} persons, strides ${blocks.map(({ stride }) => stride).join(' ')}. --architecture sets others`,
    );
  }
  return validate(architectureSchema, architecture, sources.weights);
}
