/**
 * The simulator: float64 slots with the rounding and noise of CKKS, and no encryption. A ciphertext is its slots times
 * its scale, so it runs the same integer weights as the real engines do. One that holds `a + J·b`, where J is +i and −i
 * by turns, has the slots of `b` after those of `a`.
 */
import { addMultiple, chunks, part, product, range, sum } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import { foldSlots, rotateSlots } from '../../protocol/packing.js';
import type { Parameters } from '../../protocol/parameters.js';
import type { ShortResponse } from '../../protocol/seal/short-response.js';
import { type Dot, laneWeight, type Matrix, matrixWidth, NONE } from '../circuit/circuit.js';
import { encodingNoise, freshNoise, keySwitchNoise, rescaleNoise } from '../circuit/noise.js';
import type { LinearOperation, Plaintext, SquareOperation } from '../circuit/program.js';
import type { Engine } from './engine.js';

/** The largest of N coefficients is about this many times their root mean square. */
const PEAK_FACTOR = 4;

const ONE = Float64Array.of(1);

export class SimulateEngine implements Engine<Float64Array> {
  private readonly slots: number;
  private readonly random: Random;
  /** A plaintext is rounded the same way at every use. */
  private readonly roundingSeeds = new WeakMap<Plaintext | Float64Array, number>();

  constructor(
    private readonly parameters: Parameters,
    seed = 0,
  ) {
    this.slots = parameters.ringDegree / 2;
    this.random = new Random(seed);
  }

  encrypt(values: Float64Array, scale: number): Float64Array {
    return addNoise(
      values.map((value) => value * scale),
      freshNoise(this.parameters.ringDegree),
      this.random,
    );
  }

  /** Coefficients that pass half the modulus wrap around, which fills every slot with noise of that size. */
  decrypt(ciphertext: Float64Array, level: number, scale: number): Float64Array {
    const { ringDegree, primes } = this.parameters;
    const modulus = product(primes.slice(0, level));
    const size = Math.sqrt(2 * ciphertext.reduce((total, value) => total + value ** 2, 0)) / ringDegree;
    const wrapped = !(PEAK_FACTOR * size < modulus / 2);
    const slots = wrapped
      ? addNoise(new Float64Array(this.slots), modulus * Math.sqrt(ringDegree / 24), this.random)
      : this.parts(ciphertext)[0];
    return slots.map((value) => value / scale);
  }

  /** The same for a short response: one period of the mean, at the scale that the spec gives it. */
  decryptShort(ciphertext: Float64Array, { period, bits }: ShortResponse, level: number, scale: number): Float64Array {
    const { ringDegree, primes } = this.parameters;
    const modulus = product(primes.slice(0, level));
    const mean = foldSlots(this.parts(ciphertext)[0], period);
    const typical = Math.sqrt(sum(mean.map((value) => value ** 2)) / 2);
    const peak = Math.min(sum(mean.map(Math.abs)), PEAK_FACTOR * typical) / period;
    const rounding = (rescaleNoise(ringDegree) * Math.sqrt(period / this.slots) * modulus) / 2 ** bits;
    const slots =
      peak < modulus / 2
        ? addNoise(mean, rounding, this.random)
        : addNoise(new Float64Array(period), modulus * Math.sqrt(period / 12), this.random);
    return slots.map((value) => value / scale);
  }

  linear(operation: LinearOperation, inputs: Float64Array[]): Float64Array[] {
    const noise = keySwitchNoise(this.parameters, operation);
    const terms = operation.terms.map(({ input, step }) =>
      step === 0 ? inputs[input] : addNoise(this.rotate(inputs[input], step), noise, this.random),
    );
    const plaintexts = operation.plaintexts.map((plaintext) => this.encode(plaintext));
    const length = [...inputs, ...plaintexts].reduce((most, values) => Math.max(most, values.length), this.slots);
    const sums =
      operation.dots.length > 0 ? operation.dots.map((dot) => this.dot(dot, terms, plaintexts, length)) : terms;
    const results = operation.matrix ? this.combine(operation.matrix, sums, length) : sums;
    return results.map((result, at) => {
      const rescaled = this.rescale(result, operation);
      if (operation.biases.length > 0) addMultiple(rescaled, this.encode(operation.biases[at]), 1);
      return rescaled;
    });
  }

  square(operation: SquareOperation, inputs: Float64Array[]): Float64Array[] {
    const noise = keySwitchNoise(this.parameters, operation);
    const squares = inputs.map((input, at) => {
      const result = this.encode(operation.shifts[at]);
      for (let slot = 0; slot < result.length; slot++) result[slot] = input[slot] * (input[slot] + result[slot]);
      return result;
    });
    const results = operation.paired ? chunks(squares, 2).map(joinParts) : squares;
    return results.map((result) => this.rescale(addNoise(result, noise, this.random), operation));
  }

  release(): void {}

  /** A conjugation changes the sign of `b`, and so does an odd step. */
  private rotate(values: Float64Array, step: number): Float64Array {
    const sign = step === this.slots || step % 2 === 1 ? -1 : 1;
    const [first, second] = this.parts(values).map((slots) => rotateSlots(slots, step));
    return second ? joinParts([first, second.map((value) => sign * value)]) : first;
  }

  private parts(values: Float64Array): Float64Array[] {
    return range(values.length / this.slots).map((index) => part(values, index, this.slots));
  }

  private encode(plaintext: Plaintext): Float64Array {
    const { values, scale } = plaintext;
    if (typeof values === 'number') return new Float64Array(this.slots).fill(Math.round(values * scale));
    const scaled = values().map((value) => value * scale);
    const rounding = this.roundingOf(plaintext);
    for (const slots of this.parts(scaled)) {
      // A constant is one coefficient.
      if (slots.every((value) => value === slots[0])) slots.fill(Math.round(slots[0]));
      else addNoise(slots, encodingNoise(this.parameters.ringDegree), rounding);
    }
    return scaled;
  }

  /** A weight in lanes is a plaintext of a ring with two coefficients for each. */
  private roundedLanes(weights: Float64Array, lanes: number): Float64Array {
    return addNoise(weights.slice(), encodingNoise(2 * lanes), this.roundingOf(weights));
  }

  private roundingOf(rounded: Plaintext | Float64Array): Random {
    const seed = this.roundingSeeds.get(rounded) ?? this.random.integer(2 ** 31);
    this.roundingSeeds.set(rounded, seed);
    return new Random(seed);
  }

  private dot(dot: Dot, terms: Float64Array[], plaintexts: Float64Array[], length: number): Float64Array {
    const total = new Float64Array(length);
    dot.terms.forEach((index, entry) => {
      const factor = dot.plaintexts[entry] === NONE ? [ONE] : this.parts(plaintexts[dot.plaintexts[entry]]);
      this.accumulate(total, terms[index], factor);
    });
    return total;
  }

  /** `total += (first + J·second)·term`. */
  private accumulate(total: Float64Array, term: Float64Array, [first, second]: Float64Array[]): void {
    addProducts(total, term, first);
    if (!second) return;
    const [a, b] = this.parts(term);
    addProducts(total.subarray(this.slots), a, second);
    if (b)
      addProducts(
        total,
        b,
        second.map((value) => -value),
      );
  }

  private combine(matrix: Matrix, sums: Float64Array[], length: number): Float64Array[] {
    const width = matrixWidth(matrix);
    const { lanes, paired } = matrix;
    const weights = lanes ? this.roundedLanes(matrix.weights, lanes) : matrix.weights;
    const rounded = { ...matrix, weights };
    return range(matrix.columns.length / width).flatMap((run) =>
      range(matrix.rows).map((row) => {
        const total = new Float64Array(paired ? 2 * this.slots : length);
        matrix.columns.subarray(run * width, (run + 1) * width).forEach((column, at) => {
          if (column === NONE) return;
          if (lanes) this.accumulate(total, sums[column], laneWeight(rounded, row * width + at));
          else addMultiple(total, sums[column], weights[row * width + at]);
        });
        return total;
      }),
    );
  }

  /** Always a new array. */
  private rescale(values: Float64Array, { level, drops }: { level: number; drops: number }): Float64Array {
    const { primes, ringDegree } = this.parameters;
    const divided = addMultiple(
      new Float64Array(values.length),
      values,
      1 / product(primes.slice(level - drops, level)),
    );
    return drops > 0 ? addNoise(divided, rescaleNoise(ringDegree), this.random) : divided;
  }
}

function joinParts([first, second]: Float64Array[]): Float64Array {
  const joined = new Float64Array(2 * first.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}

/** `factors` repeats to fill the slots. Its length is a power of two. */
function addProducts(total: Float64Array, values: Float64Array, factors: Float64Array): void {
  const last = factors.length - 1;
  for (let slot = 0; slot < values.length; slot++) total[slot] += factors[slot & last] * values[slot];
}

/** Uniform noise: a logit sums so many errors that only their variance matters. */
function addNoise(values: Float64Array, deviation: number, random: Random): Float64Array {
  const reach = deviation * Math.sqrt(3);
  for (let slot = 0; slot < values.length; slot++) values[slot] += random.uniform(-reach, reach);
  return values;
}
