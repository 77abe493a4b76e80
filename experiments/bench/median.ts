/** The benchmark reports medians, which a moment of other load does not move. */
import { range } from '../../common/arrays.js';

/** Of an even number of values, the larger of the middle two. */
export function median(values: readonly number[]): number {
  return values.toSorted((left, right) => left - right)[values.length >> 1];
}

/** Of several runs, after one that warms up. */
export function medianSeconds(runs: number, work: () => void): number {
  const seconds = range(runs + 1).map(() => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  });
  return median(seconds.slice(1));
}
