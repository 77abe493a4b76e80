/**
 * An example of a new operation: the activation `y = k₀ + k₁·x + k₂·x² + k₃·x³`, where no `k₃` is zero. No model file has
 * it. docs/architecture.md walks through this file, and cubic.test.ts registers it and runs it encrypted.
 *
 * The engines multiply a ciphertext only by itself, as `x·(x + shift)`. Two rounds of that leave any cubic:
 *
 *   p = u·(u + 1)      q = u·(u − 1)      p·(p + s) − q·(q + t) = 4u³ + (s − t)·u² + (s + t)·u
 */

import { chunks, maxAbs, range } from '../../common/arrays.js';
import { dot } from '../circuit/builder.js';
import type { Gains, Stage, Wire } from '../circuit/circuit.js';
import { NONE } from '../circuit/circuit.js';
import type { Moments, Node } from '../graph/node.js';
import type { ActivationInput, Distribution, StandardForm } from '../graph/operations/activation.js';
import { Activation } from '../graph/operations/activation.js';

export class Cubic extends Activation {
  /** For each channel, `k₀` to `k₃`. In a core, `k₀` is 0 and `k₃` is 4. */
  constructor(
    name: string,
    input: Node,
    private readonly coefficients: number[][],
    distribution: Distribution,
    moments?: Moments,
  ) {
    super(name, input, distribution, moments);
  }

  describe(): string {
    return 'cubic';
  }

  valueAt(channel: number, x: number): number {
    return this.coefficients[channel].reduceRight((total, own) => total * x + own);
  }

  turningPoints(channel: number): number[] {
    const [, k1, k2, k3] = this.coefficients[channel];
    const discriminant = k2 ** 2 - 3 * k3 * k1;
    return discriminant < 0 ? [] : [-1, 1].map((sign) => (sign * Math.sqrt(discriminant) - k2) / (3 * k3));
  }

  slope(channel: number): { mean: number; variance: number } {
    const [, k1, k2, k3] = this.inStandardUnits(channel);
    const deviation = this.deviation(channel);
    return { mean: (k1 + 3 * k3) / deviation, variance: (4 * k2 ** 2 + 18 * k3 ** 2) / deviation ** 2 };
  }

  /** `u` is `x` with mean 0 and variance 1. The core's moments are those for a normal `u`. */
  standardise(): StandardForm {
    const each = (value: (channel: number) => number) => Float64Array.from(range(this.channels), value);
    const standard = range(this.channels).map((channel) => this.inStandardUnits(channel));
    const core = standard.map(([, k1, k2, k3]) => [0, (4 * k1) / k3, (4 * k2) / k3, 4]);
    const moments = {
      mean: each((at) => core[at][2]),
      energy: each((at) => core[at][1] ** 2 + 24 * core[at][1] + 3 * core[at][2] ** 2 + 240),
    };
    return {
      before: {
        gain: each((at) => 1 / this.deviation(at)),
        offset: each((at) => -this.distribution.mean[at] / this.deviation(at)),
      },
      core: (u) => new Cubic(this.name, u, core, { mean: each(() => 0), variance: each(() => 1) }, moments),
      after: { gain: each((at) => standard[at][3] / 4), offset: each((at) => standard[at][0]) },
    };
  }

  lower({ builder, wires, perChannel, gain: output }: ActivationInput): Wire[] {
    const shifts = (sign: number) => Float64Array.from(this.coefficients, ([, k1, k2]) => (k1 + sign * k2) / 2);
    const [s, t] = [shifts(1), shifts(-1)];
    const begin = (kind: Stage['kind'], gains: Gains) =>
      builder.begin({ layer: this.name, part: 'activation', kind, gains });
    // The second round's slope is `2p + s`, and p has a mean square of 4.
    const early = output * Math.SQRT2 * Math.hypot(4, Math.max(maxAbs(s), maxAbs(t)));

    begin('square', { output: early, keySwitch: early });
    const first = builder.square(
      [...wires, ...wires],
      [1, -1].flatMap((shift) => wires.map(() => shift)),
    );

    // Only a linear stage that multiplies is rescaled, so this one multiplies by 1.
    begin('linear', { output: early, plaintexts: 2 * early });
    const terms = builder.terms();
    const rescaled = builder.linear(terms, { dots: first.map((wire) => dot([terms.of(wire)], [0])), plaintexts: [1] });

    begin('square', { output: Math.SQRT2 * output, keySwitch: Math.SQRT2 * output });
    const [left, right] = chunks(builder.square(rescaled, [...perChannel(s), ...perChannel(t)]), wires.length);

    begin('linear', { output: 0 });
    const both = builder.terms();
    const dots = left.map((wire, at) => dot([both.of(wire), both.of(right[at])], [NONE, 0]));
    return builder.linear(both, { dots, plaintexts: [-1] });
  }

  private deviation(channel: number): number {
    return Math.sqrt(this.distribution.variance[channel]) || 1;
  }

  /** The coefficients for `u`, where `x = mean + deviation·u`. */
  private inStandardUnits(channel: number): number[] {
    const [, k1, k2, k3] = this.coefficients[channel];
    const mean = this.distribution.mean[channel];
    const taylor = [this.valueAt(channel, mean), k1 + 2 * k2 * mean + 3 * k3 * mean ** 2, k2 + 3 * k3 * mean, k3];
    return taylor.map((own, power) => own * this.deviation(channel) ** power);
  }
}
