/**
 * Where each input value and each logit lies, in a form that holds for every layout and says nothing of the weights.
 * Every index of every axis has an offset, a pair (ciphertext, slot). A value lies at the sum of its indices' offsets,
 * with the slot taken modulo the number of slots.
 */
import { z } from 'zod';
import { range } from '../common/arrays.js';

const axis = z.array(z.tuple([z.int().min(0), z.int()])).min(1);

const powerOfTwo = (least: number) =>
  z
    .int()
    .min(least)
    .refine((value) => Number.isInteger(Math.log2(value)), 'expected a power of two');

/** A short message with a shorter period would not fill whole bytes. */
export const MIN_PERIODS = { request: 8, response: 4 };

export const traceSchema = z.object({ period: powerOfTwo(MIN_PERIODS.request), conjugate: z.literal(true).optional() });

export const packingSchema = z.object({
  /** Ciphertexts of one pass. */
  ciphertexts: z.int().min(1),
  /** `copies` repeats every value. `clips` has an entry for each clip of a pass. */
  input: z.object({ clips: axis, channels: axis, frames: axis, joints: axis, persons: axis, copies: axis }),
  /**
   * Makes the request short: the server adds up each ciphertext's periods, and with `conjugate` adds the sum to its
   * conjugate. See seal/short-request.ts.
   */
  trace: traceSchema.optional(),
  /** Slot offsets in the one result ciphertext. With a `period`, its slots repeat after that many, the zeros too. */
  output: z.object({
    clips: z.array(z.int()).min(1),
    classes: z.array(z.int()).min(1),
    period: powerOfTwo(2).optional(),
    /** Makes the response short: the result is the mean of its periods, which differ. See seal/short-response.ts. */
    folded: z.literal(true).optional(),
  }),
});

export type Packing = z.infer<typeof packingSchema>;
export type Trace = z.infer<typeof traceSchema>;
export type Axis = z.infer<typeof axis>;

/** An axis that stays within a ciphertext, `step` slots an index. */
export function slotAxis(count: number, step: number): Axis {
  return range(count).map((index) => [0, index * step]);
}

export function wrapSlot(slot: number, slots: number): number {
  return ((slot % slots) + slots) % slots;
}

/** Slot `s` of the result is slot `s + shift`. */
export function rotateSlots(values: Float64Array, shift: number): Float64Array {
  const step = wrapSlot(shift, values.length);
  const rotated = new Float64Array(values.length);
  rotated.set(values.subarray(step));
  rotated.set(values.subarray(0, step), values.length - step);
  return rotated;
}

/** The slots of one pass's ciphertexts, from inputs that are (channels, frames, joints, persons). */
export function packInputs(
  { ciphertexts, input, trace }: Packing,
  slots: number,
  clips: readonly ArrayLike<number>[],
): Float64Array[] {
  const packed = range(ciphertexts).map(() => new Float64Array(slots));
  // Adding the conjugate doubles a real value.
  const share = trace?.conjugate ? 0.5 : 1;
  const inner = combine(combine(input.frames, input.joints), input.persons);
  const [innerCiphertexts, innerSlots] = [
    Int32Array.from(inner, ([ciphertext]) => ciphertext),
    Int32Array.from(inner, ([, slot]) => wrapSlot(slot, slots)),
  ];
  clips.forEach((values, clip) => {
    input.channels.forEach((offset, channel) => {
      for (const [firstCiphertext, firstSlot] of combine(combine([input.clips[clip]], [offset]), input.copies)) {
        const start = wrapSlot(firstSlot, slots);
        for (let at = 0; at < inner.length; at++) {
          packed[firstCiphertext + innerCiphertexts[at]][(start + innerSlots[at]) % slots] =
            share * values[channel * inner.length + at];
        }
      }
    });
  });
  return packed;
}

function combine(outer: Axis, inner: Axis): Axis {
  return outer.flatMap(([ciphertext, slot]) =>
    inner.map((offset): Axis[number] => [ciphertext + offset[0], slot + offset[1]]),
  );
}

/** The slots of a result that the others repeat. */
export function resultPeriod({ period }: Packing['output'], slots: number): number {
  return Math.min(period ?? slots, slots);
}

/** The mean of the periods of `values`. */
export function foldSlots(values: Float64Array, period: number): Float64Array {
  const mean = new Float64Array(period);
  for (let slot = 0; slot < values.length; slot++) mean[slot % period] += (values[slot] * period) / values.length;
  return mean;
}

/** For each clip of a pass, the slots of its logits, in the first period. */
export function logitSlots(output: Packing['output'], slots: number): number[][] {
  return output.clips.map((clip) => output.classes.map((label) => wrapSlot(clip + label, resultPeriod(output, slots))));
}
