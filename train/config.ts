/** A training config. Every field has a default; joints, classes, persons and the graph come from the data. */
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import { readJson } from '../common/json.js';
import { packageRoot } from '../common/package.js';
import { checkFormatVersion } from '../common/schema.js';
import { validateTyped } from '../common/typed.js';
import { augmentationSchema } from '../data/prepare/augment.js';
import { preprocessingConfigSchema } from '../data/prepare/fit-preprocessing.js';
import { GROUP_KINDS } from '../data/splits/hold-out.js';
import { windowingSchema } from '../data/windows/schema.js';
import { architectureSchema, blockSchema } from '../model/architecture.js';

const FORMAT_VERSION = 1;
const SHIPPED = join(packageRoot, 'experiments', 'configs');

const fraction = z.number().min(0).lt(1);
const nonNegative = z.number().min(0);
const epochs = z.int().min(0).max(1_000_000);
const seed = z
  .int()
  .min(0)
  .max(2 ** 31 - 1);
const sizes = architectureSchema.shape;

const modelConfigSchema = z.strictObject({
  /** By default 32, or without preprocessing the clips' own. */
  frames: sizes.frames.optional(),
  persons: sizes.persons.optional(),
  /** A built-in name or a file, for data that implies no graph. */
  graph: z.string().optional(),
  partition: z.enum(['uniform', 'distance', 'spatial']).default('spatial'),
  normalisation: z.enum(['symmetric', 'column']).default('symmetric'),
  temporalKernel: sizes.temporalKernel.default(9),
  blocks: z
    .array(
      blockSchema.extend({
        stride: blockSchema.shape.stride.default(1),
        residual: z.boolean().default(false),
        activations: blockSchema.shape.activations.optional(),
      }),
    )
    .min(1)
    .max(64)
    .prefault([{ channels: 32 }, { channels: 64, stride: 2 }, { channels: 64 }]),
  head: sizes.head,
  /** Of each block that does not list its own. */
  activation: z.enum(['polynomial', 'relu']).default('polynomial'),
  coefficients: z.enum(['shared', 'per-channel']).default('shared'),
  /** a, b and c at the start. */
  polynomial: z.tuple([z.number(), z.number(), z.number()]).default([0.1, 0.5, 0]),
});

const scheduleSchema = z.strictObject({
  epochs: epochs.default(40),
  /** The fewest and the most clips in an epoch, so that the time does not depend on the data's size. */
  epochClips: z
    .tuple([z.int().min(1), z.int().min(1)])
    .refine(([fewest, most]) => fewest <= most, 'expected the fewest clips, then the most')
    .optional(),
  /** How far unequal classes are drawn equally often: from 0, as they come, to 1. By default 1, and for windows 0.5. */
  balance: z.number().min(0).max(1).optional(),
  /** By default stochastic gradient descent. */
  optimiser: z.enum(['sgd', 'adamw']).optional(),
  batchSize: z.int().min(1).default(32),
  learningRate: z.number().positive().default(0.05),
  warmupEpochs: nonNegative.default(2),
  /** Half a cosine down to zero, or steps: the rate is multiplied by `factor` after each of `epochs`. */
  decay: z
    .union([z.literal('cosine'), z.strictObject({ epochs: z.array(epochs), factor: fraction })])
    .default('cosine'),
  momentum: fraction.default(0.9),
  nesterov: z.boolean().default(true),
  weightDecay: nonNegative.default(4e-4),
  /** The largest length of the whole gradient. */
  clipNorm: z.number().positive().nullable().default(2),
  /** Whether each block learns a factor for each edge. */
  edgeImportance: z.boolean().default(true),
});

const lossSchema = z.strictObject({
  labelSmoothing: fraction.default(0.1),
  /** The largest share of another clip that is blended into each one. */
  mixup: z.number().min(0).max(0.5).default(0),
  /** Each clip is drawn twice, and this share of each draw's target is the other's prediction. */
  consistency: fraction.optional(),
  /** The weight of the squared excess of each activation's input over `rangeLimit` standard deviations. */
  rangePenalty: nonNegative.default(0),
  rangeLimit: z.number().positive().default(3),
});

export const distillationSchema = z.strictObject({
  /** By default as many as the student's. */
  teacherEpochs: epochs.optional(),
  temperature: z.number().positive().default(4),
  /** The teacher's share of the loss on the logits; the labels have the rest. */
  logits: z.number().min(0).max(1).default(0.5),
  /** The weight of the distance between the two networks' block outputs. */
  features: nonNegative.default(1),
});

const validationSchema = z.strictObject({
  fraction: fraction.default(0.1),
  /** Its own, so that runs with different seeds validate on the same clips. */
  seed: seed.default(0),
  /** In place of a random fraction, the training clips whose id contains this text, such as a camera's name. */
  idContains: z.string().min(1).optional(),
  /**
   * What is held out whole: "auto" takes the first of the others that the data allows. A config without it means "auto",
   * and a model's recipe without it means "clip".
   */
  by: z.enum(['auto', ...GROUP_KINDS, 'clip']).optional(),
  /** Whether a shorter trial run is validated, and the model then trains on the validation clips too. */
  refit: z.boolean().optional(),
});

/** Training on windows of recordings, in place of whole clips. The model keeps these; see `Windowing`. */
const windowsSchema = z.strictObject({
  ...windowingSchema.pick({ frames: true, seconds: true, fps: true, moment: true, threshold: true }).shape,
  hop: windowingSchema.shape.hop.optional(),
});

/** How a model is trained, whatever its shape. A model keeps its recipe, so that pruning can go on in the same way. */
export const recipeSchema = z.strictObject({
  seed: seed.default(1),
  augmentation: augmentationSchema.prefault({}),
  schedule: scheduleSchema.prefault({}),
  loss: lossSchema.prefault({}),
  distillation: distillationSchema.nullable().default(null),
  validation: validationSchema.prefault({}),
});

export const trainConfigSchema = z.strictObject({
  formatVersion: z.literal(FORMAT_VERSION).default(FORMAT_VERSION),
  name: z.string().optional(),
  description: z.string().optional(),
  model: modelConfigSchema.prefault({}),
  /** Null for clips that are ready for the network. */
  preprocessing: preprocessingConfigSchema.nullable().prefault({}),
  windows: windowsSchema.optional(),
  ...recipeSchema.shape,
});

export type Recipe = z.infer<typeof recipeSchema>;
export type Schedule = Recipe['schedule'];
export type Distillation = z.infer<typeof distillationSchema>;
export type TrainConfig = z.infer<typeof trainConfigSchema>;
/** A config as it is written, with any field left out. */
export type TrainConfigInput = z.input<typeof trainConfigSchema>;

export function recipeOf(config: TrainConfig): Recipe {
  return recipeSchema
    .strip()
    .parse({ ...config, validation: { ...config.validation, by: config.validation.by ?? 'auto' } });
}

function shippedConfigs(): string[] {
  return readdirSync(SHIPPED).flatMap((file) => (file.endsWith('.json') ? basename(file, '.json') : []));
}

/** A JSON file, or the name of a config that comes with the package. */
export async function loadConfig(pathOrName: string): Promise<TrainConfig> {
  const name = basename(pathOrName).replace(/\.json$/i, '');
  const isFile = existsSync(pathOrName) && !statSync(pathOrName).isDirectory();
  const isShipped = pathOrName === basename(pathOrName) && shippedConfigs().includes(name);
  if (!isFile && !isShipped) {
    throw new InputError(`config ${pathOrName}: neither a file nor one of ${shippedConfigs().join(', ')}`);
  }
  const json = await readJson(isFile ? pathOrName : join(SHIPPED, `${name}.json`));
  checkFormatVersion(json, FORMAT_VERSION, pathOrName);
  return { name, ...validateTyped(trainConfigSchema, json, pathOrName) };
}
