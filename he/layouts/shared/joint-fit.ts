/** An exact search for an order of joints in which all neighbours are one of two distances apart. */
import { range } from '../../../common/arrays.js';

/** Smallest first: the step 1 has a key anyway. */
const DISTANCES = [
  [1, 2],
  [1, 3],
  [2, 3],
  [1, 4],
  [3, 4],
  [1, 5],
];

/** For each pair of distances. The usual skeletons take at most half as many. */
const MOST_PLACEMENTS = 120_000;

/** For each joint, its place. Undefined if none is found, or if no joint has three neighbours and one distance may do. */
export function fitTwoDistances(joints: number, edges: number[][]): number[] | undefined {
  const neighbours = range(joints).map((): number[] => []);
  for (const [first, second] of edges) {
    neighbours[first].push(second);
    neighbours[second].push(first);
  }
  const busiest = range(joints).toSorted((left, right) => neighbours[right].length - neighbours[left].length);
  if (![3, 4].includes(neighbours[busiest[0]].length)) return undefined;
  const order = new Set<number>();
  const visit = (joint: number) => {
    if (order.has(joint)) return;
    order.add(joint);
    for (const next of neighbours[joint]) visit(next);
  };
  for (const joint of busiest) visit(joint);
  for (const distances of DISTANCES) {
    const places = backtrack([...order], neighbours, distances);
    if (places) return places;
  }
  return undefined;
}

function backtrack(order: number[], neighbours: number[][], distances: number[]): number[] | undefined {
  const places = order.map(() => 0);
  const free = order.map(() => true);
  const offsets = distances.flatMap((distance) => [distance, -distance]);
  const anywhere = range(order.length);
  const earlier = order.map((joint, at) => neighbours[joint].filter((other) => order.indexOf(other) < at));
  let placements = 0;
  const placeFrom = (at: number): boolean => {
    if (at === order.length) return true;
    if (++placements > MOST_PLACEMENTS) return false;
    const anchors = earlier[at];
    for (const offset of anchors.length > 0 ? offsets : anywhere) {
      const place = offset + (anchors.length > 0 ? places[anchors[0]] : 0);
      if (place < 0 || !free[place] || !anchors.every((other) => offsets.includes(place - places[other]))) continue;
      places[order[at]] = place;
      free[place] = false;
      if (placeFrom(at + 1)) return true;
      free[place] = true;
    }
    return false;
  };
  return placeFrom(0) ? places : undefined;
}
