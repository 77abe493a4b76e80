/** The record of a training run. All of its figures are measured in the clear. */
import { z } from 'zod';
import { manifestHeaderSchema } from '../common/manifest.js';
import { scoresSchema } from '../common/scores.js';
import { GROUP_KINDS } from '../data/splits/hold-out.js';
import { windowingSchema } from '../data/windows/schema.js';
import { architectureSchema } from '../model/architecture.js';
import { rangesSchema } from '../model/model.js';
import { trainConfigSchema } from './config.js';
import type { Examples } from './examples.js';

const share = z.number().min(0).max(1);

export const epochFiguresSchema = z.object({
  /** From 1. */
  epoch: z.int(),
  learningRate: z.number(),
  /** These two are means over the epoch's augmented batches. The loss includes penalties and distillation. */
  loss: z.number(),
  accuracy: share,
  validationAccuracy: share.nullable(),
  seconds: z.number(),
});

export const dataFiguresSchema = z.object({
  fingerprint: z.string(),
  format: z.string(),
  synthetic: z.boolean(),
  split: z.string(),
  clips: z.object({ train: z.int(), validation: z.int(), test: z.int() }),
});

/** What validation holds out whole. */
export const heldOutSchema = z.enum([...GROUP_KINDS, 'clip']);

export const scoreSchema = z.object({
  clips: z.int(),
  accuracy: share,
  ...scoresSchema.partial().shape,
  /** The mean cross-entropy. */
  loss: z.number(),
  /** The largest values on these clips, to compare with the model's own ranges. */
  ranges: rangesSchema,
  /** Clips by true class, then by predicted class, in the order of `classNames`. */
  confusion: z.array(z.array(z.int())).optional(),
});

export const modelFileSchema = z.object({
  /** Relative to the manifest. */
  file: z.string(),
  fingerprint: z.string(),
});

/** A score is null where there are no such clips. The test score has the confusion matrix; without one, validation does. */
const trainedSchema = z.object({
  model: modelFileSchema.extend({ architecture: architectureSchema, ranges: rangesSchema.nullable() }),
  curves: z.array(epochFiguresSchema),
  validation: scoreSchema.nullable(),
  test: scoreSchema.nullable(),
});

export const trainManifestSchema = manifestHeaderSchema.extend({
  kind: z.literal('train'),
  /** A hash of the data and the settings, by which `--resume` knows the run. */
  run: z.string(),
  config: trainConfigSchema,
  seed: z.int(),
  data: dataFiguresSchema,
  /** The fingerprint of the model that training started from. */
  init: z.string().nullable(),
  backend: z.string(),
  classNames: z.array(z.string()),
  ...trainedSchema.shape,
  /** The test clips' again, as `evaluate` gives them. */
  ...scoresSchema.partial().shape,
  /** Where the clips are windows of recordings. */
  window: windowingSchema.optional(),
  heldOut: heldOutSchema.optional(),
  /** The shorter run without the validation clips, where there was one. */
  trial: z
    .object({
      curves: z.array(epochFiguresSchema),
      /** Whether the model then trained on the validation clips too. `validation` is then the trial's score. */
      refit: z.boolean(),
      /** Whether the model trained on mirrored clips. */
      mirror: z.boolean(),
    })
    .optional(),
  teacher: trainedSchema.nullable(),
  /** Of the whole run, the epochs before a resumption included. */
  seconds: z.number(),
});

export type EpochFigures = z.infer<typeof epochFiguresSchema>;
export type Score = z.infer<typeof scoreSchema>;
export type Trained = z.infer<typeof trainedSchema>;
export type TrainManifest = z.infer<typeof trainManifestSchema>;

export function dataFigures({ dataset, split, train, validation, test }: Examples): z.infer<typeof dataFiguresSchema> {
  const { fingerprint, format, synthetic } = dataset;
  const clips = { train: train.length, validation: validation.length, test: test.length };
  return { fingerprint, format, synthetic, split, clips };
}
