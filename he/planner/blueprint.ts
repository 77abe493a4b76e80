/** A blueprint is every choice that the planner makes. With the model, it gives the same program every time. */
import { z } from 'zod';
import type { Circuit } from '../circuit/circuit.js';
import type { Network } from '../graph/network.js';
import { estimateSensitivity } from '../graph/sensitivity.js';
import { LAYOUTS } from '../layouts/index.js';
import { LAYOUT_NAMES } from '../layouts/names.js';
import { chainSchema } from '../parameters/chain.js';

export const blueprintSchema = z.object({
  layout: z.enum(LAYOUT_NAMES),
  /** Checked by the layout. */
  variant: z.json(),
  activationLevels: z.literal([1, 2]),
  chain: chainSchema,
  batch: z.int().min(1),
  tolerance: z.number().positive(),
  /** The standard level that the parameters were chosen for. Null for the paper's. */
  security: z.literal([128, 192, 256]).nullable(),
  /** Whether keys and ciphertexts travel at their bit width, and not as SEAL's own objects. */
  compact: z.literal(true).optional(),
  /** Whether the variant makes the request or the response short, which takes format version 3. */
  short: z.literal(true).optional(),
  /** What the front end's probe found, so that a server need not run it. */
  probed: z
    .array(z.array(z.number().min(0)))
    .nullable()
    .optional(),
  /** Where the model clamps its input: a power of two that no clip's logits pass. */
  logitBound: z.number().positive().optional(),
  /** Whether the chain has room for that bound, so that no clip can overflow. */
  bounded: z.literal(true).optional(),
});

export type Blueprint = z.infer<typeof blueprintSchema>;

export function buildCircuit(network: Network, { layout, variant, activationLevels, chain }: Blueprint): Circuit {
  const context = {
    network,
    sensitivity: estimateSensitivity(network),
    slots: chain.parameters.ringDegree / 2,
    activationLevels,
  };
  return LAYOUTS[layout].build(context, variant);
}
