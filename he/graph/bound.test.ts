import fc from 'fast-check';
import { expect, test } from 'vitest';
import { maxAbs, range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { forward } from '../../model/forward.js';
import { polynomialArchitectures, randomModel, smallArchitecture } from '../../model/testing/random.js';
import { planEncryption } from '../plan.js';
import { foldModel } from '../testing/networks.js';
import { needAddon, runModel } from '../testing/run.js';
import { logitBound } from './bound.js';

function clampAt({ inputChannels, joints }, reach) {
  return { low: range(inputChannels * joints).fill(-reach), high: range(inputChannels * joints).fill(reach) };
}

function boundWithin(model, reach) {
  const bounds = clampAt(model.architecture, reach);
  return logitBound(foldModel({ ...model, preprocessing: { ...model.preprocessing, bounds } }));
}

/** The clip within the clamp whose logits are the largest that flipping one value at a time finds. */
function worstClip(model, length, reach) {
  const random = new Random(length);
  const clip = Float32Array.from({ length }, () => reach * Math.sign(random.normal()));
  let largest = maxAbs(forward(model, clip));
  for (const at of range(60).map(() => random.integer(length))) {
    clip[at] *= -1;
    const size = maxAbs(forward(model, clip));
    if (size < largest) clip[at] *= -1;
    largest = Math.max(largest, size);
  }
  return { clip, largest };
}

test('no clip within the clamp has a logit beyond the bound', () => {
  const small = polynomialArchitectures.map((given) => ({ ...given, frames: Math.min(given.frames, 5) }));
  const property = fc.property(small, fc.nat(), (architecture, seed) => {
    const { model, inputs } = randomModel(architecture, 1, seed);
    const bound = boundWithin(model, 5) ?? Number.POSITIVE_INFINITY;
    expect(worstClip(model, inputs[0].length, 5).largest).toBeLessThanOrEqual(bound);
  });
  fc.assert(property, { seed: 4, numRuns: 25 });
});

test('for one value through one block, the bound is the power of two above the worst logit', () => {
  const architecture = smallArchitecture({
    inputChannels: 1,
    frames: 1,
    joints: 1,
    partitions: 1,
    blocks: [{ channels: 1 }],
  });
  const { model } = randomModel(architecture);
  const { largest } = worstClip(model, 1, 100);
  expect(boundWithin(model, 100)).toBeLessThan(2.2 * largest);
});

test('a plan that rules overflows out answers the worst clip, which overflows without the clamp', async (context) => {
  needAddon(context);
  const reach = 150;
  const { model: open, inputs } = randomModel({ ...smallArchitecture(), views: 2 });
  const model = { ...open, preprocessing: { ...open.preprocessing, bounds: clampAt(open.architecture, reach) } };
  const { clip, largest } = worstClip(model, inputs[0].length, reach);
  expect(planEncryption(open).summary.overflow).toEqual({ ruledOut: false, logitBound: null });
  expect((await runModel(open, [clip], 'simulate')).outcomes[0].error).toMatch(/overflow/);
  const { plan, outcomes } = await runModel(model, [clip], 'native');
  expect(plan.summary.overflow.ruledOut).toBe(true);
  expect(maxAbs(outcomes[0].logits) / largest).toBeCloseTo(1, 2);
});
