/**
 * Fresh noise for the slots of a result that hold no logit. The masks that clear them are rounded, always in the same way,
 * so without it they hold a faint but exact image of the network's last layer. That goes for the imaginary part of every
 * slot too, which a client can read although node-seal does not show it. The noise is a plaintext, and needs no key.
 *
 * Slot j is the polynomial's value at ζ^(3^j), with ζ = e^(iπ/N).
 */
import { randomFillSync } from 'node:crypto';
import { memoize } from '../../common/memoize.js';
import { type ClientSpec, spareLimit } from '../../protocol/client-spec.js';
import { forwardNtt, reverseBits } from '../../protocol/ntt.js';
import { logitSlots, resultPeriod } from '../../protocol/packing.js';
import { wordsOf } from '../../protocol/seal/rows.js';

/** Of the limit beyond which a client takes a spare slot for an overflow. The rest is left to CKKS's own noise. */
const NOISE_SHARE = 0.5;

type ResultSpec = Pick<ClientSpec, 'parameters' | 'packing' | 'outputScale' | 'tolerance' | 'logitLimit' | 'bounded'>;

/** Adds it to the rows of a result whose first `clips` clips are in use, and gives its residues. */
export function drown(spec: ResultSpec, rows: Float64Array[], clips: number): Uint8Array {
  const { ringDegree, primes } = spec.parameters;
  const coefficients = noisePolynomial(spec, clips);
  for (const [at, prime] of primes.slice(0, rows.length / 2).entries()) {
    addRow(rows[at], forwardNtt(coefficients, ringDegree, prime), prime);
  }
  return wordsOf(rows);
}

function addRow(row: Float64Array, noise: Float64Array, prime: number): void {
  for (let index = 0; index < row.length; index++) {
    const total = row[index] + noise[index];
    row[index] = total - prime * Number(total >= prime);
  }
}

/**
 * The noise repeats as the result does, or the mean of a slot's copies would be free of it. Slots with a period p make a
 * polynomial in X^(N/2p), whose 2p coefficients these are.
 */
export function noisePolynomial(spec: ResultSpec, clips: number): Float64Array {
  const period = resultPeriod(spec.packing.output, spec.parameters.ringDegree / 2);
  const degree = 2 * period;
  const amplitude = NOISE_SHARE * spareLimit(spec);
  const realAmplitudes = new Float64Array(period).fill(amplitude);
  for (const [clip, slots] of logitSlots(spec.packing.output, spec.parameters.ringDegree / 2).entries()) {
    // A clip that is not in use has the logits of an empty input. No client reads them.
    for (const slot of slots) realAmplitudes[slot] = clip < clips ? 0 : NOISE_SHARE * spec.logitLimit;
  }
  const draws = bellDraws(degree);
  const [real, imaginary] = [new Float64Array(degree), new Float64Array(degree)];
  for (let slot = 0, exponent = 1; slot < period; slot++, exponent = (3 * exponent) % (2 * degree)) {
    const place = reverseBits((exponent - 1) / 2, degree);
    real[place] = realAmplitudes[slot] * draws[2 * slot];
    imaginary[place] = amplitude * draws[2 * slot + 1];
  }
  interpolate(real, imaginary);
  // Each slot stands for its conjugate too, which doubles the real parts and cancels the others.
  return real.map((value) => Math.round((spec.outputScale * value) / period));
}

/**
 * Means of three uniform numbers in [−1, 1]. One alone would have sharp edges, and the extremes of n results would then give
 * what lies beneath to within 1/n, where their mean gives 1/√n.
 */
function bellDraws(count: number): Float64Array {
  const words = randomFillSync(new Int32Array(3 * count));
  return new Float64Array(count).map(
    (_, at) => (words[3 * at] + words[3 * at + 1] + words[3 * at + 2]) / (3 * 2 ** 31),
  );
}

/** The cosines and sines of ζ's powers, in bit-reversed order. */
const circle = memoize((degree: number) =>
  [Math.cos, Math.sin].map((part) =>
    Float64Array.from({ length: degree }, (_, index) => part((Math.PI * reverseBits(index, degree)) / degree)),
  ),
);

/** In place, from the values at ζ^(2·reverse(i) + 1) to the coefficients times their number. */
function interpolate(real: Float64Array, imaginary: Float64Array): void {
  const [cosines, sines] = circle(real.length);
  for (let gap = 1, groups = real.length / 2; groups >= 1; gap *= 2, groups /= 2) {
    for (let group = 0; group < groups; group++) {
      const cosine = cosines[groups + group];
      const sine = sines[groups + group];
      for (let at = 2 * group * gap; at < (2 * group + 1) * gap; at++) {
        const across = real[at] - real[at + gap];
        const up = imaginary[at] - imaginary[at + gap];
        real[at] += real[at + gap];
        imaginary[at] += imaginary[at + gap];
        real[at + gap] = across * cosine + up * sine;
        imaginary[at + gap] = up * cosine - across * sine;
      }
    }
  }
}
