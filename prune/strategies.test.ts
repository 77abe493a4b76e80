import { expect, test } from 'vitest';
import { runStrategy, trialCount } from './strategies.js';

/** Activations 0 and 1 stand in for each other: either can go, but not both. */
async function search(strategy, noise = 0) {
  const calls = [];
  const attempt = async (from, pruned) => {
    calls.push([from.pruned, pruned]);
    const lost = (pruned.includes(2) ? 0.1 : 0) + (pruned.includes(0) && pruned.includes(1) ? 0.5 : 0);
    return { pruned, validationAccuracy: 1 - lost, validationLoss: pruned.includes(0) ? 0.2 : 0.1 };
  };
  const { ranked, candidates } = await runStrategy(strategy, { pruned: [] }, [0, 1, 2], attempt, noise);
  expect(calls).toHaveLength(trialCount(strategy, 3));
  return { calls, order: ranked.map(({ pruned }) => pruned.at(-1)), sets: candidates.map(({ pruned }) => pruned) };
}

test('one-shot ranks single removals, by loss where accuracy ties, and removes the top 1 to M', async () => {
  expect(await search('one-shot')).toMatchObject({ order: [1, 0, 2], sets: [[1], [1, 0], [1, 0, 2]] });
});

test('within the noise, the last activation goes first, and beyond it, it waits', async () => {
  expect((await search('one-shot', 0.15)).order).toEqual([2, 1, 0]);
  expect((await search('one-shot', 0.05)).order).toEqual([1, 0, 2]);
});

test('greedy ranks again after each removal, and goes on from the winner', async () => {
  const { calls, order } = await search('greedy');
  expect(order).toEqual([1, 2, 0]);
  expect(calls.at(-1)).toEqual([
    [1, 2],
    [1, 2, 0],
  ]);
});
