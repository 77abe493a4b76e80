import { expect, test } from 'vitest';
import { recipeSchema } from './config.js';
import { descend, learningRate, trackStatistics } from './optimiser.js';

const scheduleOf = (schedule) => recipeSchema.parse({ schedule }).schedule;
const weightsOf = (entries) =>
  new Map(
    Object.entries(entries).map(([name, values]) => [
      name,
      { shape: [values.length], values: Float32Array.from(values) },
    ]),
  );
const near = (values) => values.map((value) => expect.closeTo(value, 5));

test('the rate warms up, then follows a cosine or steps', () => {
  const rates = (changes) =>
    [0, 1, 2, 3, 4, 5].map((step) => learningRate(scheduleOf({ epochs: 3, learningRate: 1, ...changes }), step, 2));
  expect(rates({ warmupEpochs: 1 })).toEqual(near([0.5, 1, 1, 0.853553, 0.5, 0.146447]));
  expect(rates({ warmupEpochs: 0, decay: { epochs: [1, 2], factor: 0.1 } })).toEqual(
    near([1, 1, 0.1, 0.1, 0.01, 0.01]),
  );
});

test('a step clips the gradient, decays the weights and keeps momentum', () => {
  const [weights, velocities] = [weightsOf({ w: [1, 2], 'edge_importance.0': [1] }), new Map()];
  const schedule = scheduleOf({ clipNorm: 1, weightDecay: 0.1, momentum: 0.5, edgeImportance: false });
  const gradients = new Map(Object.entries({ w: Float32Array.of(3, 4), 'edge_importance.0': Float32Array.of(0) }));
  descend(weights, velocities, gradients, schedule, 1);
  expect([...velocities.get('w').values]).toEqual(near([0.7, 1]));
  expect([...weights.get('w').values]).toEqual(near([1 - 1.5 * 0.7, 2 - 1.5]));
  expect([...weights.get('edge_importance.0').values]).toEqual([1]);
});

test('two batches of equal share give the statistics of their union', () => {
  const weights = weightsOf({ 'n.running_mean': [0], 'n.running_var': [1] });
  trackStatistics(weights, new Map([['n', { mean: [1], variance: [1] }]]), 1);
  trackStatistics(weights, new Map([['n', { mean: [5], variance: [3] }]]), 1 / 2);
  expect([...weights.values()].map(({ values }) => values[0])).toEqual([3, 6]);
});

test("AdamW's first steps move each weight by the rate, whatever its gradient, and only filters decay", () => {
  const [weights, velocities] = [weightsOf({ bias: [1, 2], filters: [1, 2] }), new Map()];
  weights.get('filters').shape = [2, 1, 1, 1];
  const schedule = scheduleOf({ optimiser: 'adamw', weightDecay: 1, clipNorm: null });
  const gradients = new Map(['bias', 'filters'].map((name) => [name, Float32Array.of(30, -0.01)]));
  for (const step of [0, 1]) descend(weights, velocities, gradients, schedule, 0.1, step);
  expect([...weights.get('bias').values]).toEqual(near([0.8, 2.2]));
  expect([...weights.get('filters').values]).toEqual(near([0.62, 1.81]));
});
