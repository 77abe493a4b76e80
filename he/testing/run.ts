import { expect } from 'vitest';
import { argMax, maxDifference } from '../../common/arrays.js';
import { loadAddon } from '../../native/addon.js';
import { classifyEncrypted } from '../../run/classify.js';
import { planEncryption } from '../plan.js';

/** Skips the running test where the addon is not built. */
export function needAddon(context) {
  context.skip(!loadAddon(), 'needs the native addon');
  return loadAddon();
}

/** Plans for all inputs at once, and runs them. */
export async function runModel(model, inputs, engine, options = {}) {
  const plan = planEncryption(model, { batch: inputs.length, ...options });
  return { plan, ...(await classifyEncrypted(plan, { count: inputs.length, read: (at) => inputs[at] }, engine)) };
}

export function expectLogits(outcomes, expected, { tolerance = 0.02, sameLabels = false } = {}) {
  expect(outcomes.map(({ error }) => error)).toEqual(expected.map(() => undefined));
  for (const [clip, { logits }] of outcomes.entries()) {
    expect(maxDifference(logits, expected[clip]), `clip ${clip}`).toBeLessThan(tolerance);
    if (sameLabels) expect(argMax(logits)).toBe(argMax(expected[clip]));
  }
}
