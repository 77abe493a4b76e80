import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { isolateOverflows } from './isolate.js';
import { PassError } from './slots.js';

/** Clip `n` has the logits [n]. */
async function isolate(count, spoiling, pointAt) {
  let passes = 0;
  const outcomes = await isolateOverflows(range(count), async (clips) => {
    passes++;
    if (clips.some((clip) => spoiling.includes(clip))) throw new PassError('overflow', pointAt(clips));
    return clips.map((clip) => [clip]);
  });
  expect(outcomes).toEqual(
    range(count).map((clip) => (spoiling.includes(clip) ? { error: 'overflow' } : { logits: [clip] })),
  );
  return passes;
}

test('halving finds one clip among 64 in 13 passes', async () => {
  expect(await isolate(64, [41], () => undefined)).toBe(13);
});

test('a suspect cuts that to 3', async () => {
  expect(await isolate(64, [41], (clips) => clips.indexOf(41))).toBe(3);
});

test('a wrong suspect still gets its logits', async () => {
  expect(await isolate(6, [2, 5], () => 0)).toBeGreaterThan(3);
});

test('other failures are not taken for overflows', async () => {
  await expect(isolateOverflows([1, 2], () => Promise.reject(new Error('no server')))).rejects.toThrow('no server');
});
