/**
 * With joints side by side in the slots, the adjacency costs one rotation for each distinct distance between
 * neighbours. This looks for an order of the joints with few of them: 4 on the NTU skeleton, against 14 as numbered.
 */

import { range } from '../../../common/arrays.js';
import { Random } from '../../../common/random.js';
import type { Network } from '../../graph/network.js';
import { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import { fitTwoDistances } from './joint-fit.js';

const RESTARTS = 12;
const MOVES = 6000;

const known = new Map<string, number[]>();

/** For each joint, its place. The same graph always gives the same order. */
export function orderJoints(network: Network): number[] {
  const { joints } = network.input;
  const linked = new Set<number>();
  for (const { adjacency } of network.all(GraphConvolution)) {
    adjacency.forEach((value, at) => {
      const ends = [Math.floor(at / joints) % joints, at % joints];
      if (value !== 0 && ends[0] !== ends[1]) linked.add(Math.min(...ends) * joints + Math.max(...ends));
    });
  }
  const edges = [...linked].sort((left, right) => left - right);
  const key = `${joints}:${edges}`;
  const ends = edges.map((edge) => [Math.floor(edge / joints), edge % joints]);
  const order = known.get(key) ?? fitTwoDistances(joints, ends) ?? anneal(joints, ends);
  known.set(key, order);
  return order;
}

/** A graph that is far from a tree has nearly every distance in any order, and is left alone. */
function anneal(joints: number, edges: number[][]): number[] {
  const counts = new Int32Array(joints);
  const tally = (places: number[]) => {
    counts.fill(0);
    for (const edge of edges) counts[Math.abs(places[edge[0]] - places[edge[1]])]++;
  };
  // Concave in each distance's count, so that emptying a rare distance pays on the way as well as at the end.
  const energy = (places: number[]) => {
    tally(places);
    let total = 0;
    for (const count of counts) total += Math.sqrt(count);
    return total;
  };
  const distances = (places: number[]) => {
    tally(places);
    return counts.filter(Boolean).length;
  };
  let best = range(joints);
  if (edges.length > 3 * joints) return best;
  const random = new Random(joints);
  for (let restart = 0; restart < RESTARTS; restart++) {
    let places = best;
    let current = energy(places);
    for (let move = 0; move < MOVES; move++) {
      const candidate = perturb(places, random);
      const next = energy(candidate);
      if (next - current > -0.2 * (1 - move / MOVES) * Math.log(1 - random.uniform())) continue;
      [places, current] = [candidate, next];
      if (distances(places) < distances(best)) best = places;
    }
  }
  return best;
}

/** Swaps two places, or reverses or cycles the run between them. */
function perturb(places: number[], random: Random): number[] {
  const ends = [random.integer(places.length), random.integer(places.length)];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const kind = random.integer(3);
  const turn = random.integer(high - low + 1);
  return places.map((place) => {
    if (place < low || place > high) return place;
    if (kind === 0) return low + ((place - low + turn) % (high - low + 1));
    return kind === 1 || place === low || place === high ? low + high - place : place;
  });
}
