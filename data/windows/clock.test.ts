import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { Resampler } from './clock.js';

/** One joint, whose x is 100 plus the time. */
const bodyAt = (seconds) => ({
  channels: 2,
  frames: 1,
  joints: 1,
  persons: 1,
  values: Float32Array.of(100 + seconds, 1),
});

function ticksOf(times, { tick = 0.2, seen = (_seconds) => true } = {}) {
  const resampler = new Resampler(tick, 15 * tick);
  return times.flatMap((seconds, number) =>
    resampler
      .push({ number, seconds }, seconds, new Map(seen(seconds) ? [['a', [bodyAt(seconds)]]] : []))
      .map(({ mark, tracks, afterGap }) => {
        const x = tracks.get('a')?.[0].values[0];
        return { number: mark.number, time: x && Number((x - 100).toFixed(3)), afterGap };
      }),
  );
}

test('ticks are evenly spaced at any frame rate, however the frames jitter', () => {
  fc.assert(
    fc.property(fc.array(fc.double({ min: 0.01, max: 1.2, noNaN: true }), { minLength: 5, maxLength: 80 }), (steps) => {
      const times = [7];
      for (const step of steps) times.push(times.at(-1) + step);
      const ticks = ticksOf(times);
      expect(ticks[0].time).toBe(7);
      expect(times.at(-1) - ticks.at(-1).time).toBeLessThan(0.201);
      for (const at of range(ticks.length - 1))
        expect(Math.abs(ticks[at + 1].time - ticks[at].time - 0.2)).toBeLessThan(0.022);
    }),
    { seed: 1 },
  );
});

test("frames at the model's own rate pass unchanged, though their times are rounded", () => {
  const times = range(3000).map((frame) => Number((frame / 29.97).toFixed(3)));
  expect(ticksOf(times, { tick: 1 / 30 }).map(({ number, time }) => [number, time])).toEqual([...times.entries()]);
});

test('a jump in time, or a step back, is a gap that no tick fills', () => {
  const ticks = ticksOf([0, 0.2, 600, 600.2, 3]);
  expect(ticks.map(({ time, afterGap }) => [time, afterGap])).toEqual([
    [0, false],
    [0.2, false],
    [600, true],
    [600.2, false],
    [3, true],
  ]);
});

test('one frame without the person is bridged, and a longer absence follows their last pose', () => {
  const times = range(31).map((frame) => frame / 30);
  const timesWithout = (from, to) => ticksOf(times, { seen: (at) => at < from || at > to }).map(({ time }) => time);
  expect(timesWithout(0.39, 0.41)).toEqual([0, 0.2, 0.367, 0.6, 0.8, 1]);
  expect(timesWithout(0.25, 0.75)).toEqual([0, 0.2, 0.233, undefined, 0.8, 1]);
});
