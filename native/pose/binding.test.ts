import { describe, expect, onTestFinished, test } from 'vitest';
import { maxDifference, product, range, sum } from '../../common/arrays.js';
import { loadAddon } from '../addon.js';

const addon = loadAddon();
const values = (length, phase) => Float32Array.from({ length }, (_, at) => Math.sin(1.7 * at + phase));

function layerOf(depthwise, from, to, kernel, stride, padding) {
  const weights = values(kernel * kernel * from[2] * (depthwise ? 1 : to[2]), 1);
  return { depthwise, from, to, kernel, stride, padding, weights, bias: values(to[2], 2), low: -1, high: 2 };
}

function byDefinition({ depthwise, from, to, kernel, stride, padding, weights, bias, low, high }, input) {
  return range(product(to)).map((at) => {
    const [y, x, out] = [Math.floor(at / to[2] / to[1]), Math.floor(at / to[2]) % to[1], at % to[2]];
    const terms = range(kernel * kernel).flatMap((tap) => {
      const [row, column] = [y * stride + Math.floor(tap / kernel) - padding, x * stride + (tap % kernel) - padding];
      if (row < 0 || column < 0 || row >= from[0] || column >= from[1]) return [];
      const pixel = input.subarray((row * from[1] + column) * from[2]);
      if (depthwise) return pixel[out] * weights[tap * to[2] + out];
      return range(from[2]).map((channel) => pixel[channel] * weights[(tap * from[2] + channel) * to[2] + out]);
    });
    return Math.min(high, Math.max(low, bias[out] + sum(terms)));
  });
}

describe.skipIf(!addon)('a convolution', () => {
  test.each([
    [false, [5, 4, 7], [5, 4, 19], 1, 1, 0],
    [false, [17, 16, 2], [17, 16, 3], 1, 1, 0],
    [false, [8, 10, 3], [3, 4, 24], 3, 2, 0],
    [true, [4, 15, 19], [4, 15, 19], 5, 1, 2],
    [true, [4, 16, 16], [2, 8, 16], 3, 2, 0],
    [true, [2, 2, 3], [4, 9, 3], 3, 2, 4],
  ])('follows its definition on every instruction set (depthwise: %s, %j to %j)', (...shape) => {
    const before = addon.instructionSet();
    onTestFinished(() => addon.setInstructionSet(before));
    const layer = layerOf(...shape);
    const input = values(product(layer.from), 3);
    const expected = byDefinition(layer, input);
    for (const name of addon.instructionSets()) {
      addon.setInstructionSet(name);
      const output = new Float32Array(expected.length).fill(99);
      addon.pose.convolve(layer, input, output);
      expect(maxDifference(output, expected), name).toBeLessThan(1e-4);
    }
  });

  test('that does not fit its arrays is refused', () => {
    const layer = layerOf(false, [3, 3, 1], [1, 1, 1], 3, 1, 0);
    expect(() => addon.pose.convolve(layer, values(8, 0), values(1, 0))).toThrow('size of its shape');
    expect(() => addon.pose.convolve({ ...layer, to: [2, 1, 1] }, values(9, 0), values(2, 0))).toThrow(
      'without padding',
    );
  });
});
