/** The planner's search: of all layouts, their variants and their chains, the one that is predicted to be fastest. */

import { PlanError } from '../../common/errors.js';
import { findPrimes } from '../../protocol/parameters.js';
import type { SecurityLevel } from '../../protocol/security.js';
import { maxModulusBits, RING_DEGREES } from '../../protocol/security.js';
import type { Circuit } from '../circuit/circuit.js';
import { INPUT_STAGE, stageDepth } from '../circuit/circuit.js';
import { logitBound } from '../graph/bound.js';
import type { Network } from '../graph/network.js';
import type { Sensitivity } from '../graph/sensitivity.js';
import { estimateSensitivity } from '../graph/sensitivity.js';
import { LAYOUTS } from '../layouts/index.js';
import type { LayoutContext } from '../layouts/layout.js';
import type { LayoutName } from '../layouts/names.js';
import { LAYOUT_NAMES } from '../layouts/names.js';
import type { Chain } from '../parameters/chain.js';
import { noiseModelOf, withMargin } from '../parameters/chain.js';
import type { Requirements } from '../parameters/choose.js';
import { chooseChain, roughSeconds, shortestOfCheapest } from '../parameters/choose.js';
import type { KeyBudget } from '../parameters/key-budget.js';
import { PAPER_RING_DEGREES, paperChain } from '../parameters/paper.js';
import type { Priced } from '../parameters/price.js';
import { pricerOf } from '../parameters/price.js';
import type { Blueprint } from './blueprint.js';
import { blueprintSchema } from './blueprint.js';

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

/** Layouts differ by less than this in the size of their smallest keys. */
const KEY_SPREAD = 2;

/** A safer chain is taken if it costs at most this much more. */
const SAFETY_PREMIUM = 1.3;

/** No chain is sought for a bound on the logits beyond this. */
const MAX_BOUND = 2 ** 32;

/** Logits that can be over this many times the tolerance may need more bits than a short response has. */
const MAX_SHORT_RANGE = 2 ** 32;

export interface Goals {
  layout: LayoutName | 'auto';
  batch: number;
  security: SecurityLevel;
  parameters: 'auto' | 'paper';
  tolerance: number;
  keyBudget: KeyBudget;
  /** Whether requests and responses may be short. */
  short: boolean;
}

interface Candidate extends Priced {
  layout: LayoutName;
  variant: unknown;
  circuit: Circuit;
}

export function chooseBlueprint(network: Network, goals: Goals): Blueprint {
  const { batch, tolerance } = goals;
  const search = new Search(network, estimateSensitivity(network), goals);
  const total = (candidate: Candidate) => costOf(candidate, batch);
  const candidates: Candidate[] = [];
  for (const layout of goals.layout === 'auto' ? LAYOUT_NAMES : [goals.layout]) {
    candidates.push(...search.inSmallestRing(layout, Math.min(...candidates.map(total))));
    if (candidates.length === 0 && search.needsMore(MODULUS_SPREAD.layouts)) break;
    const { bytes, firm } = goals.keyBudget;
    if (firm && candidates.length > 0 && candidates.every(({ keyBytes }) => keyBytes > KEY_SPREAD * bytes)) break;
  }
  if (candidates.length === 0) throw search.refusal();
  const best = shortestOfCheapest(candidates, SHORT_CHAIN_PREMIUM, total);
  const bound = logitBound(network);
  const { layout, variant, chain, bounded, circuit } = { ...best, ...search.safer(best, bound) };
  return blueprintSchema.parse({
    layout,
    variant,
    batch,
    tolerance,
    activationLevels: search.activationLevels,
    chain: { ...chain, parameters: findPrimes(chain.parameters) },
    security: goals.parameters === 'paper' ? null : goals.security,
    ...(bound && { logitBound: bound }),
    ...(bounded && { bounded: true }),
    ...((circuit.packing.trace || circuit.packing.output.folded) && { short: true }),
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
  private readonly short: boolean;
  /** Of the largest ring tried. Undefined while no clip has fitted a ring's slots. */
  private neededBits: number | undefined;

  constructor(
    private readonly network: Network,
    private readonly sensitivity: Sensitivity,
    private readonly goals: Goals,
  ) {
    this.activationLevels = goals.parameters === 'paper' ? 2 : 1;
    this.short =
      goals.short && goals.parameters === 'auto' && network.output.limit <= MAX_SHORT_RANGE * goals.tolerance;
  }

  /** A ring twice the size takes over twice the time, so the first that works is the one. */
  inSmallestRing(layout: LayoutName, secondsToBeat: number): Candidate[] {
    const { network, sensitivity, activationLevels } = this;
    for (const ringDegree of this.goals.parameters === 'paper' ? PAPER_RING_DEGREES : RING_DEGREES) {
      const context: LayoutContext = { network, sensitivity, slots: ringDegree / 2, activationLevels };
      if ((LAYOUTS[layout].leastSeconds?.(context, this.goals.batch) ?? 0) >= secondsToBeat) continue;
      const found = this.amongVariants(layout, context);
      if (found.length > 0) return found;
    }
    return [];
  }

  /** Those that have a chain, but for some that are far slower than the best. */
  private amongVariants(layout: LayoutName, context: LayoutContext): Candidate[] {
    const { batch } = this.goals;
    const ringDegree = 2 * context.slots;
    const variants = LAYOUTS[layout].variants(context, batch, this.short);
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

  /** The same circuit's chain with room for the logits of any clip, or else with a margin for long tails, if that costs little. */
  safer(
    { circuit, chain, seconds }: Candidate,
    bound = Number.POSITIVE_INFINITY,
  ): Partial<Priced> & { bounded?: boolean } {
    if (this.goals.parameters === 'paper') return {};
    const usual = this.requirements(chain.parameters.ringDegree);
    const ifCheap = (chosen: ReturnType<typeof chooseChain>) =>
      'chain' in chosen && chosen.seconds <= SAFETY_PREMIUM * seconds ? chosen : undefined;
    const certain = { ...usual, logitLimit: Math.max(bound, usual.logitLimit), certain: true };
    const bounded = bound <= MAX_BOUND && ifCheap(chooseChain(circuit, certain));
    if (bounded) return { ...bounded, bounded: true };
    for (const margin of this.sensitivity.tailMargins) {
      const precise = ifCheap(chooseChain(withMargin(circuit, margin), usual));
      if (precise) return precise;
    }
    return {};
  }

  /** Whether the last circuit needs more than `times` the modulus of a ring, by default the largest. */
  needsMore(times: number, ringDegree = RING_DEGREES[RING_DEGREES.length - 1]): boolean {
    const { parameters, security } = this.goals;
    return parameters === 'auto' && (this.neededBits ?? 0) > times * maxModulusBits(ringDegree, security);
  }

  refusal(): PlanError {
    const { layout, security, parameters } = this.goals;
    const largest = RING_DEGREES[RING_DEGREES.length - 1];
    if (this.neededBits === undefined) {
      const needs = layout !== 'auto' && LAYOUTS[layout].needs;
      if (needs) return new PlanError(`the ${layout} layout needs ${needs}. Use --slot-layout channel`);
      const cause =
        layout === 'auto' || layout === 'channel'
          ? `one frame of a clip, or its logits, do not fit the ${largest / 2} slots of the largest ring. Use fewer persons, joints or classes`
          : `the model is too large for the ${layout} layout, in slots or in plaintexts. Use --slot-layout channel`;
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
      maxModulusBits: maxModulusBits(ringDegree, this.goals.security),
      maxError: this.goals.tolerance / TOLERANCE_DEVIATIONS,
      logitLimit: this.network.output.limit,
      keyBudget: this.goals.keyBudget,
    };
  }

  private chainFor(circuit: Circuit, ringDegree: number): Priced | undefined {
    if (this.goals.parameters === 'paper') {
      this.neededBits = Number.POSITIVE_INFINITY;
      const chain = paperChain(noiseModelOf(circuit), ringDegree);
      return chain && pricerOf(circuit).price(chain, this.goals.keyBudget);
    }
    const chosen = chooseChain(circuit, this.requirements(ringDegree));
    if ('chain' in chosen) return chosen;
    this.neededBits = chosen.neededBits;
    return undefined;
  }
}
