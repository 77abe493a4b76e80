/** Interval arithmetic, for the bound on the logits. */

export interface Interval {
  low: number;
  high: number;
}

/** For each channel and joint, over all frames. */
export type Ranges = Interval[][];

export const exactly = (value: number): Interval => ({ low: value, high: value });

export const plus = (left: Interval, right: Interval): Interval => ({
  low: left.low + right.low,
  high: left.high + right.high,
});

/** `start + Σ factors[n]·term(n)`. */
export function weighted(start: Interval, factors: ArrayLike<number>, term: (index: number) => Interval): Interval {
  let { low, high } = start;
  for (let index = 0; index < factors.length; index++) {
    const factor = factors[index];
    if (factor === 0) continue;
    const other = term(index);
    low += factor * (factor > 0 ? other.low : other.high);
    high += factor * (factor > 0 ? other.high : other.low);
  }
  return { low, high };
}

export function hull(intervals: Interval[]): Interval {
  return intervals.reduce((all, { low, high }) => ({ low: Math.min(all.low, low), high: Math.max(all.high, high) }));
}
