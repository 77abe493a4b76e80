/** The client's work in the clear: from inputs to slots, and from decrypted slots to logits that can be trusted. */
import { argMax, maxAbs, product } from '../common/arrays.js';
import { DecryptionError } from '../common/errors.js';
import { bodyCount } from '../data/prepare/preprocess.js';
import { type ClientSpec, clipsPerPass, spareLimit } from '../protocol/client-spec.js';
import { logitSlots, packInputs, resultPeriod } from '../protocol/packing.js';

/** A normalised input this many deviations from the mean has no chance of passing an activation. */
const MAX_INPUT = 2 ** 20;

/** SEAL wants a sign bit and a spare one, and rounds sizes up. */
const ENCODING_MARGIN = 16;

const OUT_OF_RANGE = 'overflow: the clip has values that are not finite, or far outside what the model was trained on';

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

/**
 * An input is (channels, frames, joints, bodies), after preprocessing. `null` is a stand-in for a clip that is `unusable`:
 * it takes the clip's place in a request, where the server cannot tell it from any other.
 */
export type Input = Float32Array | null;

/** Undefined if a value is out of range. The scale sets a second bound, as SEAL encodes nothing beyond the modulus. */
function normalise(spec: ClientSpec, input: Float32Array): Float64Array | undefined {
  const { channels, frames, joints } = spec.input;
  const { gain, offset } = spec.normalisation;
  const bodies = bodyCount(spec.input);
  const values = new Float64Array(channels * frames * joints * bodies);
  if (input.length !== values.length)
    throw new RangeError(`expected ${values.length} input values, got ${input.length}`);
  for (let channel = 0, at = 0; channel < channels; channel++) {
    for (let place = 0; place < frames * joints; place++) {
      const feature = (place % joints) * channels + channel;
      for (const end = at + bodies; at < end; at++) values[at] = gain[feature] * input[at] + offset[feature];
    }
  }
  const limit = Math.min(MAX_INPUT, product(spec.parameters.primes) / (ENCODING_MARGIN * spec.inputScale));
  return maxAbs(values) <= limit ? values : undefined;
}

/** Why a clip cannot be encrypted, if it cannot. The server chooses the normalisation, so it must not learn of this. */
export function unusable(spec: ClientSpec, input: Float32Array): string | undefined {
  return normalise(spec, input) ? undefined : OUT_OF_RANGE;
}

/** The slots of one pass's ciphertexts. Throws a PassError for a clip that is `unusable`. */
export function inputSlots(spec: ClientSpec, inputs: readonly Input[]): Float64Array[] {
  const { channels, frames, joints } = spec.input;
  if (inputs.length > clipsPerPass(spec))
    throw new RangeError(`expected at most ${clipsPerPass(spec)} clips, got ${inputs.length}`);
  const normalised = inputs.map((input, clip) => {
    const values = input
      ? normalise(spec, input)
      : new Float64Array(channels * frames * joints * bodyCount(spec.input));
    if (!values) throw new PassError(OUT_OF_RANGE, clip);
    return values;
  });
  return packInputs(spec.packing, spec.parameters.ringDegree / 2, normalised);
}

/**
 * The logits of the first `count` clips of a pass. A slot that belongs to no clip is zero, but for the server's noise of half
 * the `spareLimit`. A wrong key, or a value that wraps around the modulus, fills all slots with noise; a large value that does
 * not wrap leaks into the zeros as much as into the other clips' logits. So the zeros vouch for the logits. A lone clip of a
 * `bounded` spec can neither wrap nor spoil another, and its errors grow with its logits: its zeros only vouch for the key.
 * In a whole result, a wrong key takes them far beyond the logits' limit.
 */
export function readLogits(spec: ClientSpec, slots: Float64Array, count: number): number[][] {
  const places = logitSlots(spec.packing.output, slots.length);
  const logits = places.slice(0, count).map((clip) => clip.map((slot) => slots[slot]));
  const zeros = slots.slice(0, resultPeriod(spec.packing.output, slots.length));
  for (const slot of places.flat()) zeros[slot] = 0;
  const noise = maxAbs(zeros);
  const sizes = logits.map(maxAbs);
  const largest = maxAbs(sizes);
  const allowed = spec.bounded && count === 1 && !spec.packing.output.folded ? spec.logitLimit : spareLimit(spec);
  if (noise <= allowed && largest <= spec.logitLimit) return logits;
  if (largest > SUSPECT_RATIO * noise) {
    const cause = `logits reach ${largest.toPrecision(2)}, too large to be computed within ${spec.tolerance}`;
    throw new PassError(`overflow: ${cause}`, argMax(sizes));
  }
  throw new PassError(
    'the result decrypts to noise: a value overflowed, or the key is not the one that encrypted the request',
  );
}
