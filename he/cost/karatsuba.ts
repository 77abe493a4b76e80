/**
 * A convolution `y[r] = Σ w[j]·x[stride·r + j]` in fewer products, where each is a whole matrix of weights times a
 * ciphertext for each channel. One split makes two outputs of two taps from three products and not four:
 *
 *   y₀ = w₀·(x₀ − x₁) + (w₀ + w₁)·x₁
 *   y₁ = w₁·(x₂ − x₁) + (w₀ + w₁)·x₁
 *
 * Applied to the even and odd taps, it leaves three convolutions of half the size, which can be split again. All of it
 * is integer arithmetic, so the result is the same bit for bit. Each split widens some weights by half a bit.
 */
import { range } from '../../common/arrays.js';

/** An operand then has the 8 terms that the native engine sums exactly. */
export const MAX_SPLITS = 3;

/** By the inputs' positions. A position past the last stands for zero. */
export interface SignedSum {
  added: number[];
  subtracted: number[];
}

/** `Σ (the sum of taps[n])·operands[n]`, which is added to each of `outputs`. */
export interface Product {
  taps: number[][];
  operands: SignedSum[];
  outputs: number[];
}

/** With stride 1. Each of its results goes to a list of the whole convolution's outputs. */
interface Convolution {
  taps: number[][];
  input: (position: number) => SignedSum;
  results: number[][];
}

export function convolutionProducts(outputs: number, taps: number, stride: number, splits: number): Product[] {
  const products = range(Math.min(stride, taps)).flatMap((offset) =>
    split(splits, {
      taps: range(Math.ceil((taps - offset) / stride)).map((tap) => [stride * tap + offset]),
      input: (position) => ({ added: [stride * position + offset], subtracted: [] }),
      results: range(outputs).map((output) => [output]),
    }),
  );
  const joined = new Map<string, Product>();
  for (const product of products) {
    const other = joined.get(String(product.outputs));
    joined.set(String(product.outputs), {
      taps: [...(other?.taps ?? []), ...product.taps],
      operands: [...(other?.operands ?? []), ...product.operands],
      outputs: product.outputs,
    });
  }
  return [...joined.values()];
}

function split(times: number, { taps, input, results }: Convolution): Product[] {
  if (times === 0 || taps.length === 1 || results.length === 1) {
    return results.map((outputs, result) => ({ taps, operands: taps.map((_, tap) => input(result + tap)), outputs }));
  }
  const [evenTaps, oddTaps] = byParity(taps);
  const [evenResults, oddResults] = byParity(results);
  const halves: Convolution[] = [
    { taps: evenTaps, input: (at) => minus(input(2 * at), input(2 * at + 1)), results: evenResults },
    { taps: together(evenTaps, oddTaps), input: (at) => input(2 * at + 1), results: together(evenResults, oddResults) },
    { taps: oddTaps, input: (at) => minus(input(2 * at + 2), input(2 * at + 1)), results: oddResults },
  ];
  return halves.flatMap((half) => split(times - 1, half));
}

function byParity(lists: number[][]): number[][][] {
  return [0, 1].map((parity) => lists.filter((_, at) => at % 2 === parity));
}

function together(even: number[][], odd: number[][]): number[][] {
  return even.map((list, at) => [...list, ...(odd[at] ?? [])]);
}

function minus(left: SignedSum, right: SignedSum): SignedSum {
  return { added: [...left.added, ...right.subtracted], subtracted: [...left.subtracted, ...right.added] };
}
