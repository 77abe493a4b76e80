/** A layout decides which value lies in which slot, and so which operations evaluate a folded network. */
import type { Circuit } from '../circuit/circuit.js';
import type { Network } from '../graph/network.js';
import type { Sensitivity } from '../graph/sensitivity.js';

export interface LayoutContext {
  network: Network;
  sensitivity: Sensitivity;
  slots: number;
  /** 1 for `u·(u + shift)`; 2 for the paper's square followed by a plaintext multiplication. */
  activationLevels: 1 | 2;
}

export interface Layout {
  /** What it takes, if it does not serve every network that fits its slots. */
  needs?: string;
  /**
   * The ways worth pricing of running `batch` clips, as JSON values; none if a clip does not fit the slots. A variant
   * may take fewer clips than the batch, which then runs in several passes. With `short` it may make the request
   * and the response short.
   */
  variants(context: LayoutContext, batch: number, short?: boolean): unknown[];
  /** The network after the passes that a variant asks for, in a layout that has any. */
  networkFor?(network: Network, variant: unknown): Network;
  /**
   * Checks the variant against the layout's schema. Compiled models store their variant, so one that a release has
   * written must keep giving a circuit with the same stages, packing and rotation steps.
   */
  build(context: LayoutContext, variant: unknown): Circuit;
  /**
   * Less than any variant would take for the whole batch, at the reference rates. A layout whose circuits are slow to
   * build has it, so that a search can pass it over.
   */
  leastSeconds?(context: LayoutContext, batch: number): number;
}

/** The fewest clips a pass that run `batch` in as few passes as `capacity` clips a pass would. */
export function balancedClips(batch: number, capacity: number): number {
  return Math.ceil(batch / Math.ceil(batch / capacity));
}
