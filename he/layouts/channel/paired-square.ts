/**
 * The last square of a network, with each two channels joined as `a + J·b` before they are relinearised (see
 * shared/parts.ts). That halves its key switches, and the products of the head. The parts are never taken apart:
 *
 *   (a + J·b)·(v − J·w) = a·v + b·w + J·(…)
 *
 * so one conjugation of the pooled result leaves the weighted sum, and cancels the rest.
 */
import { chunks, range } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Circuit, Wire } from '../../circuit/circuit.js';
import type { Network } from '../../graph/network.js';
import { Activation, CHUNK } from '../../graph/operations/activation.js';
import { Quadratic } from '../../graph/operations/quadratic.js';
import type { LayoutContext } from '../layout.js';
import { type PeriodicResult, poolDiagonals, type WeighedWire, weighDiagonals } from '../shared/periodic.js';
import type { SlotGrid } from './grid.js';
import type { ChannelTensor } from './layers.js';

/** In a deeper network the last square is a small share of the time, and not worth half a bit of precision in every layer. */
const MOST_ACTIVATIONS = 2;

/** With fewer, the conjugation and its key cost what the pairs save. */
const FEWEST_CHANNELS = 4;

export function suitsPairedSquare(network: Network): boolean {
  const { input, inputs } = network.output;
  const isEven = input.channels >= FEWEST_CHANNELS && input.channels % 2 === 0;
  return (
    inputs.length === 1 && input instanceof Quadratic && isEven && network.all(Activation).length <= MOST_ACTIVATIONS
  );
}

/** From the square's input, which has a channel in each ciphertext, to the result. */
export function poolPairedSquares(
  builder: CircuitBuilder,
  { network: { output }, sensitivity, slots }: LayoutContext,
  grid: SlotGrid,
  result: PeriodicResult,
  tensor: ChannelTensor,
): Wire {
  const square = output.input;
  if (!(square instanceof Quadratic) || square.channels % 2 > 0 || grid.lanes.count > 1)
    throw new RangeError('channel layout: expected a last square of an even number of channels, without lanes');
  builder.begin(square.stage(sensitivity.of(square).output));
  const sources = tensor.flatMap((phase) =>
    chunks(range(square.channels), CHUNK)
      .flatMap((group) =>
        builder.square(
          group.map((channel) => phase.wires[channel]),
          group.map((channel) => square.coefficients.b[channel]),
          true,
        ),
      )
      .map(
        (wire, pair): WeighedWire => ({
          wire,
          weights(labelOf) {
            const parts = new Float64Array(2 * slots);
            for (const [part, factor] of [0.5, -0.5].entries()) {
              const weights = grid.fillSlots(phase, ({ slot, frame, joint }) => {
                const label = labelOf(slot);
                return label === undefined ? 0 : factor * output.weight(label, 2 * pair + part, frame, joint);
              });
              parts.set(weights, part * slots);
            }
            return parts;
          },
        }),
      ),
  );
  const diagonals = weighDiagonals(builder, result, sources, (slots * tensor.length * square.energy) / grid.width);
  return poolDiagonals(builder, result, output, diagonals, true);
}

/** Before the square, each part takes on the other's imaginary noise. After it, the conjugate doubles every error. */
export function withImaginaryNoise(circuit: Circuit): Circuit {
  const last = circuit.stages.findLastIndex(({ kind }) => kind === 'square');
  const stages = circuit.stages.map((stage, at) => {
    const factor = at > last ? 2 : Math.SQRT2;
    const { output, keySwitch = 0, plaintexts } = stage.gains;
    const gains = { ...stage.gains, output: factor * output, keySwitch: factor * keySwitch };
    return { ...stage, gains: at > last && plaintexts ? { ...gains, plaintexts: factor * plaintexts } : gains };
  });
  return { ...circuit, stages, inputGain: Math.SQRT2 * circuit.inputGain };
}
