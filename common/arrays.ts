/** Small helpers on lists of numbers. */

/** 0, 1, … count − 1. */
export function range(count: number): number[] {
  const indices: number[] = [];
  for (let index = 0; index + 1 <= count; index++) indices.push(index);
  return indices;
}

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export function product(values: Iterable<number>): number {
  let total = 1;
  for (const value of values) total *= value;
  return total;
}

/** The largest absolute value; NaN if any value is. */
export function maxAbs(values: ArrayLike<number>): number {
  let largest = 0;
  for (let index = 0; index < values.length; index++) largest = Math.max(largest, Math.abs(values[index]));
  return largest;
}

export function maxDifference(left: ArrayLike<number>, right: ArrayLike<number>): number {
  if (left.length !== right.length) throw new RangeError(`expected ${left.length} values, got ${right.length}`);
  return maxAbs(Float64Array.from(left, (value, index) => value - right[index]));
}

/** The index of the largest value, the first among equals. */
export function argMax(values: ArrayLike<number>): number {
  let best = 0;
  for (let index = 1; index < values.length; index++) if (values[index] > values[best]) best = index;
  return best;
}

/** The index of the first of some rising values that is at least `least`. */
export function firstFrom(values: ArrayLike<number>, least: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Consecutive groups of `size` items; the last may be shorter. */
export function chunks<Item>(items: readonly Item[], size: number): Item[][] {
  return range(Math.ceil(items.length / size)).map((index) => items.slice(index * size, (index + 1) * size));
}

export function softmax(logits: readonly number[]): number[] {
  const top = logits[argMax(logits)];
  const total = sum(logits.map((logit) => Math.exp(logit - top)));
  return logits.map((logit) => Math.exp(logit - top) / total);
}

/** Part `index` of an array whose parts are `size` long, as a view. */
export function part(values: Float64Array, index: number, size: number): Float64Array {
  return values.subarray(index * size, (index + 1) * size);
}

/** `total += factor·values`. */
export function addMultiple(total: Float64Array, values: ArrayLike<number>, factor: number): Float64Array {
  for (let at = 0; at < values.length; at++) total[at] += factor * values[at];
  return total;
}
