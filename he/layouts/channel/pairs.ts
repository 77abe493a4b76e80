/**
 * Two clips in one slot, as the parts of a pair: see parts.ts. Real weights act alike on both parts, so every linear layer
 * serves two clips for the price of one. An activation first takes them apart. Two such pairs lie side by side in every
 * position, so that all steps are even:
 *
 *   | a+Jb c+Jd | a+Jb c+Jd | …        clips a, b, c and d
 *     position 0  position 1
 *
 * Requests and results are real: the server joins the parts first, or in the first activation, and separates them last.
 */

import { chunks, range } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import { NONE, type Plain, type Wire } from '../../circuit/circuit.js';
import { CHUNK } from '../../graph/operations/activation.js';
import type { Quadratic } from '../../graph/operations/quadratic.js';
import type { LayoutContext } from '../layout.js';
import { requestStage } from '../shared/lower.js';
import { partSeparator, timesJ } from '../shared/parts.js';
import type { LayerStages } from './stages.js';

/** The clips that share a position. */
export const PAIRED_CLIPS = 4;

function inBothParts(slots: number, plain: Plain): Plain {
  return () => {
    const values = new Float64Array(2 * slots);
    if (typeof plain === 'number') return values.fill(plain);
    values.set(plain());
    return values.copyWithin(slots, 0, slots);
  };
}

/** Begins a stage that joins the first half of `wires` with the second. */
export function joinParts(builder: CircuitBuilder, { network }: LayoutContext, wires: Wire[]): Wire[] {
  builder.begin({ ...requestStage(network), kind: 'linear', gains: { output: 0 } });
  const half = wires.length / 2;
  const terms = builder.terms();
  const dots = range(half).map((at) => dot([terms.of(wires[at]), terms.of(wires[half + at])], [NONE, 0]));
  return builder.linear(terms, { dots, plaintexts: [timesJ(builder.slots, 1)] });
}

/** Begins a square on two real parts, which it joins. */
export function activateParts(
  builder: CircuitBuilder,
  { sensitivity }: LayoutContext,
  square: Quadratic,
  [first, second]: Wire[][],
): Wire[] {
  const shifts = square.coefficients.b;
  builder.begin(square.stage(sensitivity.of(square).output));
  return chunks(range(first.length), CHUNK / 2).flatMap((group) =>
    builder.square(
      group.flatMap((at) => [first[at], second[at]]),
      group.flatMap((at) => range(2).map(() => shifts[at % shifts.length])),
      true,
    ),
  );
}

/** The stages of a layer and of the square that reads it, if one does. The conjugation comes before the rescale, where its noise does not matter. */
export function pairedStages(builder: CircuitBuilder, { sensitivity }: LayoutContext, square?: Quadratic): LayerStages {
  return {
    weightFactor: square ? 0.5 : 1,
    build(name, gains, biases, multiply) {
      if (!square) {
        builder.begin({ ...name, kind: 'linear', gains });
        const doubled = memoize((bias: Plain) => inBothParts(builder.slots, bias));
        return multiply(biases.map((bias) => doubled(bias)));
      }
      builder.begin({ ...name, kind: 'linear', gains: { ...gains, output: 0, weights: 2 * gains.weights } });
      const wires = multiply([]);
      const squares = square.stage(sensitivity.of(square).output);
      const noise = { output: gains.output, keySwitch: gains.output };
      const separating = builder.begin({ ...squares, kind: 'linear', gains: noise, lateRescale: true });
      const squaring = builder.begin(squares);
      const shifts = square.coefficients.b;
      const separate = partSeparator(builder);
      return chunks(range(wires.length), CHUNK / 2).flatMap((group) => {
        const twice = <Item>(item: (at: number) => Item) => group.flatMap((at) => [item(at), item(at)]);
        builder.resume(separating);
        const parts = separate(
          group.map((at) => wires[at]),
          twice((at) => biases[at]),
        );
        builder.resume(squaring);
        return builder.square(
          parts,
          twice((at) => shifts[at % shifts.length]),
          true,
        );
      });
    },
  };
}
