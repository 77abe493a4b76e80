/**
 * A bound on the logits of every clip, by interval arithmetic from the range that the client clamps its input to. It
 * holds whatever the clip, and is far beyond any real one: each layer takes the worst sign of every value at once.
 */
import type { Ranges } from './interval.js';
import { hull } from './interval.js';
import type { Network } from './network.js';

/** For the rounding of the weights, and of the clamp to float32. */
const MARGIN = 1.05;

/** A power of two, unless the input is not clamped or the bound is not finite. */
export function logitBound(network: Network): number | undefined {
  if (!network.input.clamp) return undefined;
  const { low, high } = hull(network.walk<Ranges>((node, inputs) => node.bound(inputs)).flat());
  const rounded = 2 ** Math.ceil(Math.log2(Math.max(1, MARGIN * Math.max(-low, high))));
  return Number.isFinite(rounded) ? rounded : undefined;
}
