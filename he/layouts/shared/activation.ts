/** The activation after a layer, which is the same in every layout. */
import { chunks, range } from '../../../common/arrays.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Plain, Stage, Wire } from '../../circuit/circuit.js';
import type { LayoutContext } from '../layout.js';

/** Ciphertexts in one operation. Its inputs are freed when it ends, so a layer is never held twice. */
export const CHUNK = 64;

export function activationStage({ network, sensitivity }: LayoutContext, index: number): Stage {
  const { block, kind } = network.layers[index];
  const gain = sensitivity.tensors[index + 1];
  const layer = `block ${block + 1} ${kind} activation`;
  return { layer, part: 'activation', kind: 'square', gains: { output: gain, keySwitch: gain } };
}

/** Applies the activation of layer `index`, which must have one. `shifts` has an entry for each wire. */
export function activate(
  builder: CircuitBuilder,
  context: LayoutContext,
  index: number,
  wires: Wire[],
  shifts: Plain[],
): Wire[] {
  const { moments, spread } = context.network.layers[index];
  const stage = activationStage(context, index);
  const gain = stage.gains.output;
  const groups = chunks(range(wires.length), CHUNK);
  const direct = context.activationLevels === 1;
  builder.begin(stage);
  const squares = groups.flatMap((group) =>
    builder.square(
      group.map((at) => wires[at]),
      group.map((at) => (direct ? shifts[at] : 0)),
    ),
  );
  if (direct) return squares;

  const size = Math.sqrt(Math.max(...moments.energy) + Math.max(...spread) ** 2);
  builder.begin({ ...stage, kind: 'linear', gains: { output: gain, plaintexts: gain * size } });
  return groups.flatMap((group) => {
    const terms = builder.terms();
    const dots = group.map((at, entry) => dot([terms.of(squares[at]), terms.of(wires[at])], [0, entry + 1]));
    return builder.linear(terms, { dots, plaintexts: [1, ...group.map((at) => shifts[at])] });
  });
}
