/** A model, and its file: one safetensors file with the description as JSON under the metadata key "cryptogcn". */
import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import { readBytes, type WriteOptions, writeAtomic } from '../common/files.js';
import { parseJson } from '../common/json.js';
import { packageRoot } from '../common/package.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import { graphSchema } from '../data/graphs/graph.js';
import { type InputSpec, needsFormat3, preprocessingSchema } from '../data/prepare/preprocess.js';
import { architectureSchema } from './architecture.js';
import { decodeSafetensors, encodeSafetensors } from './safetensors.js';
import { checkWeights, type Weights } from './weights.js';

const FORMAT_VERSION = 3;
const SHIPPED = join(packageRoot, 'experiments', 'models');

/** The largest absolute values seen on the training clips. */
export const rangesSchema = z.object({
  /** At the input of each activation, pruned ones included. */
  activations: z.array(z.number().min(0)),
  logits: z.number().min(0),
});

const descriptionSchema = z
  .object({
    architecture: architectureSchema,
    /** Null where only the adjacency matrices are known. */
    graph: graphSchema.nullable(),
    preprocessing: preprocessingSchema.nullable(),
    classNames: z.array(z.string()),
    ranges: rangesSchema.nullable(),
    /** On what and how the model was trained, so that pruning can validate on the same clips. `train/` reads the recipe. */
    training: z
      .object({
        data: z.string(),
        split: z.string(),
        recipe: z.unknown(),
        /** The most frames of a training clip. */
        longestClip: z.int().optional(),
      })
      .optional(),
  })
  .refine(({ classNames, architecture }) => classNames.length === architecture.classes, {
    path: ['classNames'],
    message: 'expected one name for each class',
  })
  .refine(({ ranges, architecture }) => !ranges || ranges.activations.length === 2 * architecture.blocks.length, {
    path: ['ranges'],
    message: 'expected two activations for each block',
  });

export interface Model extends z.infer<typeof descriptionSchema> {
  weights: Weights;
}

export function inputSpec({ architecture, preprocessing }: Model): InputSpec {
  const { inputChannels, frames, joints, persons } = architecture;
  return { channels: inputChannels, frames, joints, persons, preprocessing };
}

/** The lowest version that describes the model, so that a model without later options keeps its bytes. */
export function formatVersionOf({
  architecture,
  preprocessing,
}: Pick<Model, 'architecture' | 'preprocessing'>): number {
  const options = [
    architecture.head,
    ...architecture.blocks.flatMap(({ jointBias, separable }) => [jointBias, separable]),
    preprocessing?.pace,
    preprocessing?.views,
    preprocessing?.window,
    preprocessing?.features.find((feature) => feature === 'aligned'),
    preprocessing?.jointNames?.[0],
  ];
  if (needsFormat3(preprocessing)) return 3;
  return options.some((option) => option !== undefined) ? 2 : 1;
}

export function encodeModel({ weights, ...description }: Model): Uint8Array {
  const checked = validate(descriptionSchema, description, 'model');
  checkWeights(checked.architecture, weights, 'model');
  return encodeSafetensors(weights, {
    cryptogcn: JSON.stringify({ formatVersion: formatVersionOf(checked), ...checked }),
  });
}

export function decodeModel(bytes: Uint8Array, source: string): Model {
  const { tensors, metadata } = decodeSafetensors(bytes, source);
  if (metadata.cryptogcn === undefined) {
    throw new InputError(`${source}: holds weights but no model description; convert it with "cryptogcn import"`);
  }
  const stored = parseJson(metadata.cryptogcn, source);
  checkFormatVersion(stored, FORMAT_VERSION, source);
  const description = validate(descriptionSchema, stored, source);
  checkWeights(description.architecture, tensors, source);
  return { ...description, weights: tensors };
}

/** A model's file, or the name of one that comes with the package, such as "falls". A file of that name comes first. */
export async function loadModel(path: string): Promise<Model> {
  return decodeModel(await readBytes(modelFile(path)), path);
}

export function modelFile(pathOrName: string): string {
  const shipped = join(SHIPPED, `${pathOrName}.safetensors`);
  const isName = /^[\w-]+$/.test(pathOrName) && !statSync(pathOrName, { throwIfNoEntry: false })?.isFile();
  return isName && existsSync(shipped) ? shipped : pathOrName;
}

export function saveModel(path: string, model: Model, options?: WriteOptions): Promise<void> {
  return writeAtomic(path, encodeModel(model), options);
}

/** The SHA-256 of the model's file. */
export function modelFingerprint(model: Model): string {
  return createHash('sha256').update(encodeModel(model)).digest('hex');
}
