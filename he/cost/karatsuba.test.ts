import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range, sum } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { convolutionProducts, MAX_SPLITS } from './karatsuba.js';

test('the products add up to the convolution, for any outputs, taps, stride and splits', () => {
  const upTo = (max) => fc.integer({ min: 1, max });
  const property = fc.property(upTo(17), upTo(11), upTo(4), fc.nat(MAX_SPLITS), (outputs, taps, stride, splits) => {
    const random = new Random(outputs * taps);
    const weights = range(taps).map(() => random.integer(1000));
    const inputs = range(stride * (outputs - 1) + taps).map(() => random.integer(1000));
    const total = (values, indices) => sum(indices.map((at) => values[at] ?? 0));
    const results = range(outputs).fill(0);
    for (const product of convolutionProducts(outputs, taps, stride, splits)) {
      const operands = product.operands.map(
        ({ added, subtracted }) => total(inputs, added) - total(inputs, subtracted),
      );
      const value = sum(product.taps.map((summed, at) => total(weights, summed) * operands[at]));
      for (const output of product.outputs) results[output] += value;
    }
    expect(results).toEqual(
      results.map((_, at) => sum(weights.map((weight, tap) => weight * inputs[stride * at + tap]))),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('eight outputs of nine taps take 35 products and not 72', () => {
  const count = (splits) => sum(convolutionProducts(8, 9, 1, splits).map(({ taps }) => taps.length));
  expect(range(4).map(count)).toEqual([72, 56, 44, 35]);
});
