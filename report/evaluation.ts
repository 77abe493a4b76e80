/** The manifest of an evaluation, which `run/evaluate.ts` writes and a report reads. */
import { z } from 'zod';
import { manifestHeaderSchema } from '../common/manifest.js';
import { scoresSchema } from '../common/scores.js';
import { windowingSchema } from '../data/windows/schema.js';
import { ENGINE_NAMES } from '../he/engines/names.js';
import { planSummarySchema } from '../he/summary.js';
import { architectureSchema } from '../model/architecture.js';
import { detectionScoresSchema, timelineSchema } from './event-scores.js';

const share = z.number().min(0).max(1);

/** Every evaluation writes them, but a stored manifest may lack them. */
const laterScores = scoresSchema.partial().shape;

/** A clip without logits counts as wrong, and as not agreeing. */
const encryptedSchema = z.object({
  accuracy: share,
  ...laterScores,
  ...detectionScoresSchema.partial().shape,
  /** The share of clips that get the clear model's label. */
  agreement: share,
  /** Against the clear model, over the clips that got logits. */
  maxLogitError: z.number(),
  overflows: z.array(z.object({ id: z.string(), error: z.string() })),
  engine: z.enum(ENGINE_NAMES),
  /** If true nothing was encrypted, and the times are the simulator's. Otherwise all figures are measured. */
  simulated: z.boolean(),
  seconds: z.object({ keygen: z.number(), encrypt: z.number(), infer: z.number(), decrypt: z.number() }),
  /** Inference alone, with any passes that were run again to isolate an overflow. */
  secondsPerClip: z.number(),
  layerSeconds: z.record(z.string(), z.number()),
  passes: z.int(),
  /** Of the whole process. */
  peakMemoryBytes: z.number(),
  plan: planSummarySchema,
  warning: z.string().optional(),
});

export const evaluateManifestSchema = manifestHeaderSchema.extend({
  kind: z.literal('evaluate'),
  config: z.object({
    limit: z.int().nullable(),
    encryption: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).nullable(),
  }),
  /** Null: an evaluation draws nothing at random but SEAL's keys and noise, which are never seeded. */
  seed: z.null(),
  model: z.object({ fingerprint: z.string(), architecture: architectureSchema }),
  data: z.object({ fingerprint: z.string(), format: z.string(), synthetic: z.boolean(), split: z.string() }),
  classNames: z.array(z.string()),
  /** For a model of windows these are windows, each with the label of its middle frame. */
  clips: z.int(),
  /** In the clear, as are all scores outside `encrypted`. */
  accuracy: share,
  ...laterScores,
  /** Clips by true class, then by predicted class. */
  confusion: z.array(z.array(z.int())),
  largestLogit: z.number(),
  /** These four are for a model of windows. The timelines are those of the encrypted run, if there is one. */
  window: windowingSchema.optional(),
  ...detectionScoresSchema.partial().shape,
  timelines: z.array(timelineSchema).optional(),
  encrypted: encryptedSchema.optional(),
});

export type EvaluateManifest = z.infer<typeof evaluateManifestSchema>;
