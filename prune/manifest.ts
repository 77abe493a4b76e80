/** The record of a search. Accuracies are measured in the clear; encrypted costs are the planner's predictions. */
import { z } from 'zod';
import { manifestHeaderSchema } from '../common/manifest.js';
import { recipeSchema } from '../train/config.js';
import { dataFiguresSchema, heldOutSchema, modelFileSchema, scoreSchema } from '../train/manifest.js';
import { STRATEGIES } from './strategies.js';

/** Activations are numbered `2·block + position`, from 0. */
const activation = z.int().min(0);

const rankSchema = z.object({
  activation,
  /** After fine-tuning without it: alone, or for a greedy search also without those before it. */
  validationAccuracy: z.number(),
  validationLoss: z.number(),
});

const candidateSchema = modelFileSchema.extend({
  /** Empty for the first candidate, the model that the search began with. */
  pruned: z.array(activation),
  validationAccuracy: z.number(),
  /** The points that it may lose against the first candidate, with a margin for noise: see `noise.ts`. */
  possibleLoss: z.number().optional(),
  /** These five are null where the candidate cannot be encrypted, and `refusal` says why. */
  levels: z.number().nullable(),
  ringDegree: z.number().nullable(),
  modulusBits: z.number().nullable(),
  securityBits: z.number().nullable(),
  predictedSeconds: z.number().nullable(),
  refusal: z.string().optional(),
});

export const pruneManifestSchema = manifestHeaderSchema.extend({
  kind: z.literal('prune'),
  config: z.object({
    strategy: z.enum(STRATEGIES),
    /** In points. Null where the budget is `maxLatency`, in seconds. */
    maxAccuracyLoss: z.number().nullable(),
    maxLatency: z.number().nullable(),
    security: z.number(),
    /** Of each fine-tuning, but for those that `lengthened` applies to. */
    recipe: recipeSchema,
  }),
  seed: z.int(),
  data: dataFiguresSchema,
  heldOut: heldOutSchema.optional(),
  /** Whether the validation figures are those of stand-ins, as the model has trained on the validation clips. */
  standIns: z.boolean().optional(),
  /** The fingerprints of the model that was searched, and of the one that its candidates imitated. */
  source: z.string(),
  teacher: z.string().nullable(),
  backend: z.string(),
  classNames: z.array(z.string()),
  /** The activation that is missed least comes first. */
  ranking: z.array(rankSchema),
  candidates: z.array(candidateSchema),
  /** An index into `candidates`. Where none is within the budget, it is the nearest, and `withinBudget` is false. */
  chosen: z.int().min(0),
  withinBudget: z.boolean(),
  model: modelFileSchema,
  /** The chosen model's scores. The test clips are scored after the choice, for it and the first candidate alone. */
  validation: scoreSchema.nullable(),
  test: scoreSchema.nullable(),
  unprunedTestAccuracy: z.number().nullable(),
  /** The points that the chosen model loses against the first candidate. */
  accuracyCost: z.object({ validation: z.number(), test: z.number().nullable() }),
  /** The fine-tunings' own time, added up wherever and whenever they ran. */
  fineTunings: z.object({ count: z.int(), seconds: z.number() }),
  /** Of the run that finished the search. */
  seconds: z.number(),
});

export type Candidate = z.infer<typeof candidateSchema>;
export type PruneManifest = z.infer<typeof pruneManifestSchema>;
