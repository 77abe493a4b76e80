import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { packRows, rowValues, unpackRow, wordsOf } from './rows.js';

test('at every width, a packed row is one long little-endian number, and unpacks to its residues', () => {
  const random = new Random(1);
  for (const bits of range(37).map((extra) => 14 + extra)) {
    const values = Float64Array.from(range(64), (at) =>
      at % 5 === 3
        ? 2 ** bits - 1
        : Math.floor((random.uniform() + random.uniform() / 2 ** 32) * 2 ** bits) % 2 ** bits,
    );
    const packed = packRows([{ row: wordsOf([values]), bits }]);
    expect(packed).toHaveLength(8 * bits);
    const whole = values.reduceRight((total, value) => (total << BigInt(bits)) + BigInt(value), 0n);
    expect(BigInt(`0x${Buffer.from(packed).reverse().toString('hex')}`)).toBe(whole);
    expect(rowValues(unpackRow(packed, 64))).toEqual(values);
  }
});
