/** A blueprint is every choice that the planner makes. With the model, it gives the same program every time. */
import { z } from 'zod';
import { PlanError } from '../../common/errors.js';
import { findPrimes } from '../../protocol/parameters.js';
import { maxModulusBits, RING_DEGREES, type SecurityLevel } from '../../protocol/security.js';
import { type Circuit, INPUT_STAGE, stageDepth } from './circuit.js';
import type { FoldedNetwork } from './fold/network.js';
import { estimateSensitivity, type Sensitivity } from './fold/sensitivity.js';
import { LAYOUTS } from './layouts/index.js';
import type { LayoutContext } from './layouts/layout.js';
import { LAYOUT_NAMES, type LayoutName } from './layouts/names.js';
import { type Chain, chainSchema, outlineOf } from './parameters/chain.js';
import { chooseChain, type Requirements, roughSeconds, shortestOfCheapest } from './parameters/choose.js';
import { hasLongTails, longTailChain } from './parameters/long-tails.js';
import { PAPER_RING_DEGREES, paperChain } from './parameters/paper.js';
import { type Priced, pricerOf } from './parameters/price.js';

/** The largest error in a logit that the planner allows for is this many times the estimated standard deviation. */
const TOLERANCE_DEVIATIONS = 10;

/** Past this size of a layer, a pass of twice the size has to be 2^MEMORY_PENALTY times as fast to be chosen. */
const PREFERRED_LAYER_BYTES = 4e9;
const MEMORY_PENALTY = 1;

/** A variant whose rough price is this many times the best so far gets no search for a chain. */
const HOPELESS = 1.4;

/** Keys take the square of their primes to make, so a variant with fewer may be this much slower. */
const SHORT_CHAIN_PREMIUM = 1.03;

/** Layouts, and the variants of one, differ by less than this in the modulus that they need. */
const MODULUS_SPREAD = { layouts: 1.2, variants: 1.5 };

/** A chain that rules out every overflow is taken if it costs at most this much more, and its bound is not absurd. */
const BOUND_PREMIUM = 1.3;
const MAX_BOUND = 2 ** 32;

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
  /** What the fold's probe found, so that a server need not run it. */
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

export interface Wishes {
  layout: LayoutName | 'auto';
  batch: number;
  security: SecurityLevel;
  parameters: 'auto' | 'paper';
  tolerance: number;
  /** What no clip's logits pass, where that is known. */
  logitBound?: number;
  /** Whether the model's values have been measured on real clips. */
  rangesKnown?: boolean;
}

interface Candidate extends Priced {
  layout: LayoutName;
  variant: unknown;
  circuit: Circuit;
}

export function buildCircuit(network: FoldedNetwork, { layout, variant, activationLevels, chain }: Blueprint): Circuit {
  const context = {
    network,
    sensitivity: estimateSensitivity(network),
    slots: chain.parameters.ringDegree / 2,
    activationLevels,
  };
  return LAYOUTS[layout].build(context, variant);
}

export function chooseBlueprint(network: FoldedNetwork, wishes: Wishes): Blueprint {
  const { batch, tolerance } = wishes;
  const search = new Search(network, estimateSensitivity(network), wishes);
  const total = (candidate: Candidate) => costOf(candidate, batch);
  const candidates: Candidate[] = [];
  for (const layout of wishes.layout === 'auto' ? LAYOUT_NAMES : [wishes.layout]) {
    candidates.push(...search.inSmallestRing(layout, Math.min(...candidates.map(total))));
    if (candidates.length === 0 && search.needsMore(MODULUS_SPREAD.layouts)) break;
  }
  if (candidates.length === 0) throw search.refusal();
  const best = shortestOfCheapest(candidates, SHORT_CHAIN_PREMIUM, total);
  const bounded = search.withoutOverflow(best);
  const { layout, variant, chain } = { ...best, ...(bounded ?? search.forLongTails(best)) };
  return blueprintSchema.parse({
    layout,
    variant,
    batch,
    tolerance,
    activationLevels: search.activationLevels,
    chain: { ...chain, parameters: findPrimes(chain.parameters) },
    security: wishes.parameters === 'paper' ? null : wishes.security,
    probed: network.probed,
    ...(wishes.logitBound && { logitBound: wishes.logitBound }),
    ...(bounded && { bounded: true }),
  });
}

function passesOf({ packing }: Circuit, batch: number): number {
  return Math.ceil(batch / packing.input.clips.length);
}

/** Seconds for the batch, with a penalty for memory. */
function costOf({ seconds, circuit, chain }: Candidate, batch: number): number {
  const crowding = Math.max(1, widestLayerBytes(circuit, chain) / PREFERRED_LAYER_BYTES);
  return seconds * passesOf(circuit, batch) * crowding ** MEMORY_PENALTY;
}

/** Roughly: the results of the stage with the most, at the top level. */
function widestLayerBytes({ stages, wireStages }: Circuit, { parameters }: Chain): number {
  const wires = stages.map(() => 0);
  for (const stage of wireStages) if (stage !== INPUT_STAGE && stageDepth(stages[stage]) > 0) wires[stage]++;
  return Math.max(...wires) * 16 * parameters.primes.length * parameters.ringDegree;
}

class Search {
  readonly activationLevels: 1 | 2;
  /** Of the largest ring tried. Undefined while no clip has fitted a ring's slots. */
  private neededBits: number | undefined;

  constructor(
    private readonly network: FoldedNetwork,
    private readonly sensitivity: Sensitivity,
    private readonly wishes: Wishes,
  ) {
    this.activationLevels = wishes.parameters === 'paper' ? 2 : 1;
  }

  /** A ring twice the size takes over twice the time, so the first that works is the one. */
  inSmallestRing(layout: LayoutName, secondsToBeat: number): Candidate[] {
    const { network, sensitivity, activationLevels } = this;
    for (const ringDegree of this.wishes.parameters === 'paper' ? PAPER_RING_DEGREES : RING_DEGREES) {
      const context: LayoutContext = { network, sensitivity, slots: ringDegree / 2, activationLevels };
      if ((LAYOUTS[layout].leastSeconds?.(context, this.wishes.batch) ?? 0) >= secondsToBeat) continue;
      const found = this.amongVariants(layout, context);
      if (found.length > 0) return found;
    }
    return [];
  }

  /** Those that have a chain, but for some that are far slower than the best. */
  private amongVariants(layout: LayoutName, context: LayoutContext): Candidate[] {
    const { batch } = this.wishes;
    const ringDegree = 2 * context.slots;
    const variants = LAYOUTS[layout].variants(context, batch);
    const built = variants.map((variant) => {
      const circuit = LAYOUTS[layout].build(context, variant);
      const seconds = variants.length > 1 ? roughSeconds(circuit, this.requirements(ringDegree)) : 0;
      return { variant, circuit, rough: seconds * passesOf(circuit, batch) };
    });
    const found: Candidate[] = [];
    for (const { variant, circuit, rough } of built.toSorted((left, right) => left.rough - right.rough)) {
      if (found.some((other) => rough > HOPELESS * costOf(other, batch))) break;
      const priced = this.chainFor(circuit, ringDegree);
      if (priced) found.push({ ...priced, layout, variant, circuit });
      else if (Number.isFinite(this.neededBits) && this.needsMore(MODULUS_SPREAD.variants, ringDegree)) break;
    }
    return found;
  }

  /** The same circuit's chain with room for the logits of any clip, if that costs little. */
  withoutOverflow({ circuit, chain, seconds }: Candidate): Priced | undefined {
    const { parameters, logitBound = Number.POSITIVE_INFINITY } = this.wishes;
    if (parameters === 'paper' || logitBound > MAX_BOUND) return undefined;
    const logitLimit = Math.max(logitBound, this.network.logitLimit);
    const chosen = chooseChain(circuit, {
      ...this.requirements(chain.parameters.ringDegree),
      logitLimit,
      certain: true,
    });
    return 'chain' in chosen && chosen.seconds <= BOUND_PREMIUM * seconds ? chosen : undefined;
  }

  /** The same circuit's chain with more precision, if the model may need it and it costs little. */
  forLongTails({ circuit, chain, seconds }: Candidate): Priced | undefined {
    const { parameters, rangesKnown } = this.wishes;
    if (parameters === 'paper' || rangesKnown || !hasLongTails(this.network)) return undefined;
    return longTailChain(circuit, this.requirements(chain.parameters.ringDegree), seconds);
  }

  /** Whether the last circuit needs more than `times` the modulus of a ring, by default the largest. */
  needsMore(times: number, ringDegree = RING_DEGREES[RING_DEGREES.length - 1]): boolean {
    const { parameters, security } = this.wishes;
    return parameters === 'auto' && (this.neededBits ?? 0) > times * maxModulusBits(ringDegree, security);
  }

  refusal(): PlanError {
    const { layout, security, parameters } = this.wishes;
    const largest = RING_DEGREES[RING_DEGREES.length - 1];
    if (this.neededBits === undefined) {
      const cause =
        layout === 'auto' || layout === 'channel'
          ? `one frame of a clip, or its logits, do not fit the ${largest / 2} slots of the largest ring. Use fewer persons, joints or classes`
          : `the model is too large for the ${layout} layout, in slots or in plaintexts. Use --layout channel`;
      return new PlanError(cause);
    }
    if (parameters === 'paper') {
      return new PlanError(
        "the model needs more than the 20 rescales of the paper's parameters. Leave out --parameters paper",
      );
    }
    const need = Number.isFinite(this.neededBits)
      ? `about ${this.neededBits} bits of modulus`
      : 'more precision than CKKS has';
    return new PlanError(
      `the model is too deep for any ring: it needs ${need}, and the largest ring, N = ${largest}, allows ` +
        `${maxModulusBits(largest, security)} bits at ${security}-bit security. Remove activations with "cryptogcn prune", ` +
        `train a model with fewer blocks, ${security > 128 ? 'lower --security, ' : ''}or allow a larger --tolerance`,
    );
  }

  private requirements(ringDegree: number): Requirements {
    return {
      ringDegree,
      maxModulusBits: maxModulusBits(ringDegree, this.wishes.security),
      maxError: this.wishes.tolerance / TOLERANCE_DEVIATIONS,
      logitLimit: this.network.logitLimit,
    };
  }

  private chainFor(circuit: Circuit, ringDegree: number): Priced | undefined {
    if (this.wishes.parameters === 'paper') {
      this.neededBits = Number.POSITIVE_INFINITY;
      const chain = paperChain(outlineOf(circuit), ringDegree);
      return chain && pricerOf(circuit).price(chain);
    }
    const chosen = chooseChain(circuit, this.requirements(ringDegree));
    if ('chain' in chosen) return chosen;
    this.neededBits = chosen.neededBits;
    return undefined;
  }
}
