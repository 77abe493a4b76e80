/**
 * `y = a·x² + b·x + c`, in one multiplication. With `u = factor·(x − centre)` and the square `z = u·(u + shift)`, it is
 * `y = gain·z + offset`. The factor is free for each channel, and is chosen so that all channels use the ciphertext's
 * precision alike.
 */
import { chunks, maxAbs, range, sum } from '../../../common/arrays.js';
import { dot } from '../../circuit/builder.js';
import type { Stage, Wire } from '../../circuit/circuit.js';
import type { Moments, Node } from '../node.js';
import type { ActivationInput, Distribution, StandardForm } from './activation.js';
import { Activation, CHUNK } from './activation.js';

/** A quadratic term this much smaller than the linear one is below the noise. */
const NEGLIGIBLE = 1e6;

/** A nearly constant channel is scaled as if it had this share of the layer's deviation. */
const MIN_RELATIVE_DEVIATION = 0.1;

export class Quadratic extends Activation {
  /** In a core, `a` is 1, `b` is the shift and `c` is 0. */
  constructor(
    name: string,
    input: Node,
    readonly coefficients: Record<'a' | 'b' | 'c', Float64Array>,
    distribution: Distribution,
    moments?: Moments,
  ) {
    super(name, input, distribution, moments);
  }

  describe(): string {
    const { a, c } = this.coefficients;
    if (a.every((value) => value === 0)) return 'linear';
    return a.every((value, channel) => value === 1 && c[channel] === 0) ? 'square' : 'quadratic';
  }

  valueAt(channel: number, x: number): number {
    const { a, b, c } = this.coefficients;
    return (a[channel] * x + b[channel]) * x + c[channel];
  }

  turningPoints(channel: number): number[] {
    return [-this.coefficients.b[channel] / (2 * this.coefficients.a[channel])];
  }

  slope(channel: number): { mean: number; variance: number } {
    const [{ a, b }, { mean, variance }] = [this.coefficients, this.distribution];
    return { mean: 2 * a[channel] * mean[channel] + b[channel], variance: 4 * a[channel] ** 2 * variance[channel] };
  }

  standardise(): StandardForm {
    const [{ a }, { mean, variance, largest }] = [this.coefficients, this.distribution];
    const each = (value: (channel: number) => number) => Float64Array.from(range(this.channels), value);
    const typical = Math.sqrt(sum(variance) / variance.length) || 1;
    const deviation = each((i) => Math.max(Math.sqrt(variance[i]), MIN_RELATIVE_DEVIATION * typical));
    const slope = each((i) => this.slope(i).mean);
    const floor = each((i) => Math.abs(slope[i]) / (deviation[i] * NEGLIGIBLE));
    const curved = a.some((value, i) => Math.abs(value) > floor[i]);
    const curvature = each((i) => (Math.abs(a[i]) > floor[i] ? a[i] : floor[i]));
    // Where the linear term is r times the quadratic one, a small u loses bits and so does a large z: r^(1/3) each.
    const size = each((i) =>
      curved && slope[i] !== 0 ? Math.min(1, Math.cbrt(Math.abs((curvature[i] * deviation[i]) / slope[i]))) : 1,
    );
    const factor = each((i) => size[i] / deviation[i]);
    const square = (input: Node) => {
      const shifts = each((i) => (slope[i] === 0 ? 0 : (factor[i] * slope[i]) / curvature[i]));
      const tails = largest === undefined ? 1 : heavyTails(largest / (maxAbs(mean) + 4 * maxAbs(deviation)));
      return new Quadratic(
        this.name,
        input,
        { a: each(() => 1), b: shifts, c: each(() => 0) },
        { mean: each(() => 0), variance: each((i) => (tails * size[i]) ** 2) },
        { mean: each((i) => size[i] ** 2), energy: each((i) => 3 * size[i] ** 4 + (shifts[i] * size[i]) ** 2) },
      );
    };
    return {
      before: { gain: factor, offset: each((i) => -factor[i] * mean[i]) },
      core: (input) => (curved ? square(input) : input),
      after: {
        gain: each((i) => (curved ? curvature[i] / factor[i] ** 2 : slope[i] / factor[i])),
        offset: each((i) => this.valueAt(i, mean[i])),
      },
    };
  }

  stage(gain: number): Stage {
    return { layer: this.name, part: 'activation', kind: 'square', gains: { output: gain, keySwitch: gain } };
  }

  /** The paper squares first, and adds `shift·u` in a multiplication of its own. */
  lower({ builder, wires, perChannel, gain: output, activationLevels }: ActivationInput): Wire[] {
    const shifts = perChannel(this.coefficients.b);
    const groups = chunks(range(wires.length), CHUNK);
    const direct = activationLevels === 1;
    builder.begin(this.stage(output));
    const squares = groups.flatMap((group) =>
      builder.square(
        group.map((at) => wires[at]),
        group.map((at) => (direct ? shifts[at] : 0)),
      ),
    );
    if (direct) return squares;

    const size = Math.sqrt(Math.max(...this.moments.energy) + Math.max(...this.distribution.variance));
    builder.begin({ ...this.stage(output), kind: 'linear', gains: { output, plaintexts: output * size } });
    return groups.flatMap((group) => {
      const terms = builder.terms();
      const dots = group.map((at, entry) => dot([terms.of(squares[at]), terms.of(wires[at])], [0, entry + 1]));
      return builder.linear(terms, { dots, plaintexts: [1, ...group.map((at) => shifts[at])] });
    });
  }
}

/** The margin for a layer whose largest value is `excess` times that of a normal distribution. */
function heavyTails(excess: number): number {
  return Math.min(2, Math.max(1, Math.cbrt(excess)));
}
