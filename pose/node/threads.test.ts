import { expect, test } from 'vitest';
import { maxAbs, maxDifference } from '../../common/arrays.js';
import { loadAddon } from '../../native/addon.js';
import { SIDES } from '../networks.js';
import { startPool } from './threads.js';

test.skipIf(!loadAddon())(
  "the addon's landmark network gives LiteRT's outputs, also when it is run again",
  async () => {
    const [native, liteRt] = [startPool(1, true), startPool(1, false)];
    for (const waves of [0.011, 0.004]) {
      const image = () => new Float32Array(3 * SIDES.landmarks ** 2).map((_, at) => Math.sin(waves * at) ** 2);
      const [ours, theirs] = await Promise.all([native, liteRt].map((networks) => networks('landmarks', image())));
      expect(ours.map(({ length }) => length)).toEqual([195, 1, 64 * 64 * 39]);
      for (const [index, output] of theirs.entries()) {
        expect(maxDifference(ours[index], output) / maxAbs(output)).toBeLessThan(1e-3);
      }
    }
  },
);
