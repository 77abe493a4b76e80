/** One line of the benchmark's output: a measured quantity, and the bound that it should keep, if it has one. */
import { z } from 'zod';

export const figureSchema = z.object({
  name: z.string(),
  value: z.number(),
  /** `times` is a ratio, and a `number` has no unit, or names it in `name`. */
  unit: z.enum(['seconds', 'bytes', 'times', 'number']),
  atLeast: z.number().optional(),
  atMost: z.number().optional(),
});

export type BenchFigure = z.infer<typeof figureSchema>;

/** Undefined for a figure without a target. */
export function isMet({ value, atLeast, atMost }: BenchFigure): boolean | undefined {
  if (atLeast === undefined && atMost === undefined) return undefined;
  return value >= (atLeast ?? value) && value <= (atMost ?? value);
}
