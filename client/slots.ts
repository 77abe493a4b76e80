/** The client's work in the clear: from inputs to slots, and from decrypted slots to logits that can be trusted. */
import { argMax, maxAbs } from '../common/arrays.js';
import { DecryptionError } from '../common/errors.js';
import { type ClientSpec, clipsPerPass } from '../protocol/client-spec.js';
import { logitSlots, packInputs } from '../protocol/packing.js';

/** A normalised input this many deviations from the mean has no chance of passing an activation. */
const MAX_INPUT = 2 ** 20;

/** A clip is pointed out if its logits are this many times the noise that they caused. */
const SUSPECT_RATIO = 100;

/** A pass that gave no logits. `suspect` is the clip that seems to be the cause, where one stands out. */
export class PassError extends DecryptionError {
  constructor(
    message: string,
    readonly suspect?: number,
  ) {
    super(message);
  }
}

/** The slots of one pass's ciphertexts. Each input is (channels, frames, joints, persons), after preprocessing. */
export function inputSlots(spec: ClientSpec, inputs: readonly Float32Array[]): Float64Array[] {
  const { channels, frames, joints, persons } = spec.input;
  const { gain, offset } = spec.normalisation;
  const size = channels * frames * joints * persons;
  if (inputs.length > clipsPerPass(spec))
    throw new RangeError(`expected at most ${clipsPerPass(spec)} clips, got ${inputs.length}`);
  const normalised = inputs.map((input, clip) => {
    if (input.length !== size) throw new RangeError(`expected ${size} input values, got ${input.length}`);
    const values = Float64Array.from(input, (value, at) => {
      const feature = (Math.floor(at / persons) % joints) * channels + Math.floor(at / (size / channels));
      return gain[feature] * value + offset[feature];
    });
    if (maxAbs(values) <= MAX_INPUT) return values;
    throw new PassError(
      'overflow: the clip has values that are not finite, or far outside what the model was trained on',
      clip,
    );
  });
  return packInputs(spec.packing, spec.parameters.ringDegree / 2, normalised);
}

/**
 * The logits of the first `count` clips of a pass. Every other slot of a result is zero. A wrong key, or a value that
 * wraps around the modulus, fills all slots with noise; a large value that does not wrap leaks into the zeros as much as
 * into the other clips' logits. So the zeros vouch for the logits.
 */
export function readLogits(spec: ClientSpec, slots: Float64Array, count: number): number[][] {
  const places = logitSlots(spec.packing.output, slots.length);
  const logits = places.slice(0, count).map((clip) => clip.map((slot) => slots[slot]));
  const zeros = slots.slice();
  for (const slot of places.flat()) zeros[slot] = 0;
  const noise = maxAbs(zeros);
  const sizes = logits.map(maxAbs);
  const largest = maxAbs(sizes);
  if (noise <= spec.tolerance && largest <= spec.logitLimit) return logits;
  if (largest > SUSPECT_RATIO * noise) {
    const cause = `logits reach ${largest.toPrecision(2)}, too large to be computed within ${spec.tolerance}`;
    throw new PassError(`overflow: ${cause}`, argMax(sizes));
  }
  throw new PassError(
    'the result decrypts to noise: a value overflowed, or the key is not the one that encrypted the request',
  );
}
