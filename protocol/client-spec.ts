/** All that a client needs to encrypt clips and read logits. It holds no layer's weights. */
import { z } from 'zod';
import { maxAbs, sum } from '../common/arrays.js';
import { channelCount } from '../data/prepare/features.js';
import { bodyCount, needsFormat3, preprocessingSchema } from '../data/prepare/preprocess.js';
import { brokenLimit } from './limits.js';
import { MIN_PERIODS, packingSchema } from './packing.js';
import { conjugationStep, parametersSchema } from './parameters.js';
import { MAX_RESPONSE_BITS } from './seal/short-response.js';

/** See `spareLimit`. The rounding of weights leaves about 2^-15 of the bound in a spare slot, at the worst. */
const BOUNDED_SPARE_SHARE = 2 ** -10;

const count = z.int().min(1);

const membersSchema = z.object({
  parameters: parametersSchema,
  /** Keys and ciphertexts travel as bare residues, and not as SEAL's objects. */
  compact: z.literal(true).optional(),
  /** The evaluation keys in use: rotations to the left, 0 for relinearisation, and `conjugationStep`. */
  keySteps: z.array(z.int().min(0)),
  /** With `compact`, the highest level at which each is used. */
  keyLevels: z.array(count).optional(),
  input: z.object({
    channels: count,
    frames: count,
    joints: count,
    persons: count,
    preprocessing: preprocessingSchema.nullable(),
  }),
  /** The model's input batch norm, indexed `joint·channels + channel`. */
  normalisation: z.object({ gain: z.array(z.number()), offset: z.array(z.number()) }),
  packing: packingSchema,
  inputScale: z.number().min(1),
  outputScale: z.number().min(1),
  outputLevel: count,
  /** With a `folded` output: the bits of each coefficient of a response. */
  responseBits: count.max(MAX_RESPONSE_BITS).optional(),
  classNames: z.array(z.string()),
  /** A result is refused if a slot that should be zero is further from it, or a logit is beyond the limit. */
  tolerance: z.number().positive(),
  logitLimit: z.number().positive(),
  /** The input is clamped so that no logit can pass `logitLimit`, and no value can wrap around the modulus. */
  bounded: z.literal(true).optional(),
});

export type ClientSpec = z.infer<typeof membersSchema>;

/** What the members must agree on: for each, whether it does, the member at fault, and what was expected of it. */
function agreements(spec: ClientSpec): [boolean, keyof ClientSpec, string][] {
  const { parameters, compact, keySteps, keyLevels, input, normalisation, packing, outputLevel, classNames } = spec;
  const { preprocessing } = input;
  const shape = { ...input, persons: bodyCount(input) };
  const axes = ['channels', 'frames', 'joints', 'persons'] as const;
  const lastCiphertext = sum(
    Object.values(packing.input).map((axis) => maxAbs(axis.map(([ciphertext]) => ciphertext))),
  );
  const slots = parameters.ringDegree / 2;
  const { trace, output } = packing;
  const { period = 0, folded } = output;
  const features = input.channels * input.joints;
  return [
    [
      keySteps.every((step, at) => step <= conjugationStep(parameters.ringDegree) && step > (keySteps[at - 1] ?? -1)),
      'keySteps',
      'rising steps within the slots',
    ],
    [
      compact ? keyLevels?.length === keySteps.length && maxAbs(keyLevels) <= parameters.primes.length : !keyLevels,
      'keyLevels',
      compact ? 'a level of the chain for each key' : 'none without "compact"',
    ],
    [
      !preprocessing ||
        (channelCount(preprocessing) === input.channels && preprocessing.parents.length === input.joints),
      'input',
      'the channels and joints that its preprocessing gives',
    ],
    [
      normalisation.gain.length === features && normalisation.offset.length === features,
      'normalisation',
      `${features} values`,
    ],
    [axes.every((axis) => packing.input[axis].length === shape[axis]), 'packing', "the input's shape"],
    [
      lastCiphertext === packing.ciphertexts - 1 && packing.input.clips.length === packing.output.clips.length,
      'packing',
      'axes that match its counts',
    ],
    [!trace || (compact === true && trace.period <= slots), 'packing', 'a trace within the slots, and with "compact"'],
    [
      !folded || (compact === true && period >= MIN_PERIODS.response && period <= slots),
      'packing',
      `a folded output to have a period from ${MIN_PERIODS.response} to the number of slots, and "compact"`,
    ],
    [Boolean(folded) === Boolean(spec.responseBits), 'responseBits', 'it for a folded output, and for no other'],
    [outputLevel <= parameters.primes.length, 'outputLevel', 'a level of the chain'],
    [classNames.length === packing.output.classes.length, 'classNames', 'one name for each class'],
  ];
}

export const clientSpecSchema = membersSchema.superRefine((spec, context) => {
  if (context.issues.length > 0) return;
  const fault = (member: keyof ClientSpec, message: string) =>
    context.addIssue({ code: 'custom', path: [member], message });
  for (const [holds, member, expected] of agreements(spec)) if (!holds) fault(member, `expected ${expected}`);
  const broken = context.issues.length > 0 ? undefined : brokenLimit(spec);
  if (broken) fault(broken.member, broken.cause);
});

/** Each version has what a reader of the one before would pass over, and so misread. */
export function specVersion({ compact, bounded, input, packing, responseBits }: ClientSpec): number {
  if (packing.trace || responseBits || needsFormat3(input.preprocessing)) return 3;
  const { views, pace } = input.preprocessing ?? {};
  return compact || bounded || views || pace || packing.output.period ? 2 : 1;
}

/**
 * How far from zero the spare slots of a result may be. The server's noise in them is up to half of that. Errors grow with
 * a clip's values, and a `bounded` spec answers every clip. Its short response, in which no clip can spoil another, is
 * therefore allowed those of the wildest one.
 */
export function spareLimit(spec: Pick<ClientSpec, 'packing' | 'bounded' | 'tolerance' | 'logitLimit'>): number {
  const { packing, bounded, tolerance, logitLimit } = spec;
  return bounded && packing.output.folded ? Math.max(tolerance, BOUNDED_SPARE_SHARE * logitLimit) : tolerance;
}

/** Clips that one pass encrypts together. An overflow in one of them spoils them all. */
export function clipsPerPass({ packing }: Pick<ClientSpec, 'packing'>): number {
  return packing.input.clips.length;
}
