/** The paper's two ways of cutting up an adjacency, and its merger with the 1×1 convolution. */
import { range } from '../../../common/arrays.js';
import type { GraphConvolution } from '../../graph/operations/graph-convolution.js';

export interface Edge {
  source: number;
  target: number;
}

/** For each target, the sources that any partition connects it to. A joint with none reads itself, with weight 0. */
function incomingEdges({ adjacency, partitions, joints }: GraphConvolution): Edge[][] {
  const connected = new Uint8Array(joints ** 2);
  for (let at = 0; at < partitions * joints ** 2; at++) if (adjacency[at] !== 0) connected[at % joints ** 2] = 1;
  return range(joints).map((target) => {
    const sources = range(joints).filter((source) => connected[source * joints + target]);
    return (sources.length > 0 ? sources : [target]).map((source) => ({ source, target }));
  });
}

/** The fewest matrices that add up to the adjacency with at most one entry in each column, that is, for each target. */
export function patternedMatrices(layer: GraphConvolution): Edge[][] {
  const columns = incomingEdges(layer);
  return range(Math.max(...columns.map(({ length }) => length))).map((index) =>
    columns.flatMap((edges) => edges.slice(index, index + 1)),
  );
}

/** For each diagonal that has an entry, how many joints its sources lie after their targets. */
export function diagonalOffsets(layer: GraphConvolution): number[] {
  const offsets = incomingEdges(layer).flatMap((edges) => edges.map(({ source, target }) => source - target));
  return [...new Set(offsets)].sort((left, right) => left - right);
}

/** The matrix over channels that takes one joint to another: all partitions' weights, each times its entry. */
export function mergedWeight(
  { adjacency, filters, partitions, joints }: GraphConvolution,
  source: number,
  target: number,
): (output: number, input: number) => number {
  return (output, input) => {
    let total = 0;
    for (let partition = 0; partition < partitions; partition++) {
      const entry = adjacency[(partition * joints + source) * joints + target];
      total += entry * filters.at(output, partition, input);
    }
    return total;
  };
}
