/** All that a client needs to encrypt clips and read logits. It holds no layer's weights. */
import { z } from 'zod';
import { maxAbs } from '../common/arrays.js';
import { preprocessingSchema } from '../data/prepare/preprocess.js';
import { packingSchema } from './packing.js';
import { parametersSchema } from './parameters.js';

const count = z.int().min(1);

export const clientSpecSchema = z
  .object({
    parameters: parametersSchema,
    /** The evaluation keys in use: rotations to the left, and 0 for relinearisation. */
    keySteps: z.array(z.int().min(0)),
    /** Keys and ciphertexts travel as bare residues, and not as SEAL's objects. */
    compact: z.literal(true).optional(),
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
    classNames: z.array(z.string()),
    /** A result is refused if a slot that should be zero is further from it, or a logit is beyond the limit. */
    tolerance: z.number().positive(),
    logitLimit: z.number().positive(),
  })
  .superRefine(({ parameters, keySteps, input, normalisation, packing, outputLevel, classNames }, context) => {
    const expect = (holds: boolean, path: string, message: string) =>
      holds || context.addIssue({ code: 'custom', path: [path], message });
    const axes = ['channels', 'frames', 'joints', 'persons'] as const;
    const lastCiphertext = Object.values(packing.input).reduce(
      (total, axis) => total + maxAbs(axis.map(([ciphertext]) => ciphertext)),
      0,
    );
    const features = input.channels * input.joints;
    expect(
      keySteps.every((step, at) => step < parameters.ringDegree / 2 && step > (keySteps[at - 1] ?? -1)),
      'keySteps',
      'expected rising steps within the slots',
    );
    expect(
      normalisation.gain.length === features && normalisation.offset.length === features,
      'normalisation',
      `expected ${features} values`,
    );
    expect(
      axes.every((axis) => packing.input[axis].length === input[axis]),
      'packing',
      "expected the input's shape",
    );
    expect(
      lastCiphertext === packing.ciphertexts - 1 && packing.input.clips.length === packing.output.clips.length,
      'packing',
      'expected axes that match its counts',
    );
    expect(outputLevel <= parameters.primes.length, 'outputLevel', 'expected a level of the chain');
    expect(classNames.length === packing.output.classes.length, 'classNames', 'expected one name for each class');
  });

export type ClientSpec = z.infer<typeof clientSpecSchema>;

/** Clips that one pass encrypts together. An overflow in one of them spoils them all. */
export function clipsPerPass({ packing }: Pick<ClientSpec, 'packing'>): number {
  return packing.input.clips.length;
}
