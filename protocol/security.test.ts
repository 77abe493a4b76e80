import { expect, test } from 'vitest';
import { assessSecurity, requireSecurity } from './files/client-file.js';
import { maxModulusBits, RING_DEGREES, SECURITY_LEVELS, securityOf } from './security.js';

/** Only the sizes of the primes count. */
const specOf = (bits, compact?) => ({
  compact,
  parameters: { ringDegree: 8192, primes: [2 ** 50, 2 ** 50, 2 ** (bits - 130)], specialPrime: 2 ** 30 },
});

test('the limits are those of the guidelines of 2024', () => {
  expect(RING_DEGREES.map((degree) => SECURITY_LEVELS.map((level) => maxModulusBits(degree, level)))).toEqual([
    [106, 73, 56],
    [214, 147, 114],
    [430, 297, 230],
    [868, 597, 462],
  ]);
  expect([147, 148, 214, 215].map((bits) => securityOf(8192, bits))).toEqual([192, 128, 128, 127]);
});

test('a spec of version 1 that meets only the standard of 2018 is accepted, with a note', () => {
  const notices = [];
  const security = requireSecurity(specOf(218), 'client.json', { onNotice: (notice) => notices.push(notice) });
  expect(security).toMatchObject({ securityBits: 128, insecure: false });
  expect(notices).toEqual([security.note]);
  expect(security.note).toMatch(/218 bits .* 2018.* 2024 allow 214 bits.* about 125/);
  expect(assessSecurity(specOf(214))).toEqual({ securityBits: 128, insecure: false });
});

test('a later spec has no such allowance, and neither has one beyond both tables', () => {
  for (const spec of [specOf(218, true), specOf(219)]) {
    expect(() => requireSecurity(spec, 'client.json', {})).toThrow(/client\.json: INSECURE.*--insecure/);
  }
});
