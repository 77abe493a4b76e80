/** The benchmark reports medians, which a moment of other load does not move. */
import { range } from '../../common/arrays.js';

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The least value that `share` of them do not pass. */
export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((left, right) => left - right)[Math.ceil(share * values.length) - 1];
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
