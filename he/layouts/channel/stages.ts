/** The stages around a layer's matrix in the channel layout: one, or with lanes the giant steps and a late rescale too. */
import { chunks, range } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Gains, Plain, Stage, Wire } from '../../circuit/circuit.js';
import { partSeparator } from '../shared/parts.js';
import { horner } from '../shared/pooling.js';
import type { Lanes } from './lanes.js';

export interface LayerStages {
  /** What the matrix must be multiplied by, for the stages that follow it. */
  weightFactor: number;
  /** `multiply` runs the matrix, and adds the biases that it is given: one for each result, or none. */
  build(
    name: Pick<Stage, 'layer' | 'part'>,
    gains: Gains & { weights: number },
    biases: Plain[],
    multiply: (biases: Plain[]) => Wire[],
  ): Wire[];
}

/** With lanes, the giant steps come before the rescale, where their noise does not matter, and the biases after it. */
export function layerStages(builder: CircuitBuilder, lanes: Lanes, outputs: number): LayerStages {
  const parts = lanes.parts(outputs);
  const build: LayerStages['build'] = (name, gains, biases, multiply) => {
    const begin = (own: Gains, late?: Pick<Stage, 'lateRescale'>) =>
      builder.begin({ ...name, kind: 'linear', gains: own, ...late });
    if (lanes.count === 1) {
      begin(gains);
      return multiply(biases);
    }
    // A weight has the rounding errors of 2·lanes coefficients, and so has the zero that pads each diagonal.
    begin({ ...gains, output: 0, weights: parts * gains.weights * Math.sqrt(4 * lanes.count) });
    const partial = chunks(multiply([]), lanes.giantSteps.length);
    begin({ output: 0, keySwitch: parts * gains.output * Math.sqrt(lanes.giantSteps.length) });
    const totals = takeGiantSteps(builder, lanes, partial);
    if (parts === 1) {
      begin({ output: gains.output }, { lateRescale: true });
      const terms = builder.terms();
      for (const wire of totals) terms.of(wire);
      return builder.linear(terms, { biases });
    }
    // The next layer mixes the imaginary part of this noise into a twin.
    begin({ output: Math.SQRT2 * gains.output, keySwitch: gains.output }, { lateRescale: true });
    const wires = lanes.wires(outputs);
    const separate = partSeparator(builder);
    return chunks(totals, Math.ceil(wires / parts)).flatMap((pairs, phase) =>
      separate(pairs, biases.slice(phase * wires, (phase + 1) * wires)),
    );
  };
  return { weightFactor: 1 / parts, build };
}

/** Horner's rule takes the steps to each side with one key. */
function takeGiantSteps(builder: CircuitBuilder, { giantSteps }: Lanes, partial: Wire[][]): Wire[] {
  const step = giantSteps[1] - giantSteps[0];
  const middle = giantSteps.indexOf(0);
  if (middle === 0) return horner(builder, partial, step);
  const sides = horner(
    builder,
    [...partial.map((sums) => sums.slice(0, middle).reverse()), ...partial.map((sums) => sums.slice(middle + 1))],
    (list) => (list < partial.length ? -step : step),
  );
  return builder.sums(
    range(partial.length).map((at) => [
      [partial[at][middle], 0],
      [sides[at], -step],
      [sides[partial.length + at], step],
    ]),
  );
}
