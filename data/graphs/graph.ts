/** Skeleton graphs and their adjacency matrices. Joints are numbered from 0. */
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import type { Tensor } from '../../common/tensor.js';

export const MAX_JOINTS = 1024;

export const jointSchema = z.int().min(0).max(MAX_JOINTS);
const jointGroup = z.array(jointSchema).min(1);
export const edgesSchema = z.array(z.tuple([jointSchema, jointSchema]));

/** Joints whose mean gives the bottom and the top of the spine, and each side of the trunk. */
export const landmarksSchema = z.object({ hip: jointGroup, neck: jointGroup, left: jointGroup, right: jointGroup });

export const graphSchema = z
  .object({
    name: z.string(),
    joints: z.int().min(1).max(MAX_JOINTS),
    edges: edgesSchema,
    centre: jointSchema,
    landmarks: landmarksSchema.optional(),
  })
  .superRefine(({ joints, edges, centre, landmarks }, context) => {
    const outside = [centre, ...edges.flat(), ...Object.values(landmarks ?? {}).flat()].find((one) => one >= joints);
    if (outside !== undefined) context.addIssue(`names joint ${outside}, but its joints are 0 to ${joints - 1}`);
  });

export type Graph = z.infer<typeof graphSchema>;
export type Partition = 'uniform' | 'distance' | 'spatial';
export type Normalisation = 'symmetric' | 'column';

/** The edges along each chain of joints. */
export function chains(...paths: number[][]): Graph['edges'] {
  return paths.flatMap((path) => path.slice(1).map((joint, step): [number, number] => [path[step], joint]));
}

/** Each joint's neighbours, itself excluded. */
function neighbours({ joints, edges }: Graph): number[][] {
  const sets = range(joints).map(() => new Set<number>());
  for (const [one, other] of edges) {
    if (one === other) continue;
    sets[one].add(other);
    sets[other].add(one);
  }
  return sets.map((set) => [...set].sort((left, right) => left - right));
}

/** Hops from `start` to each joint; the joint count where there is no path. */
function distances(adjacent: number[][], start: number): number[] {
  const hops = adjacent.map((_, one) => (one === start ? 0 : adjacent.length));
  const queue = [start];
  for (const from of queue) {
    for (const to of adjacent[from]) {
      if (hops[to] < adjacent.length) continue;
      hops[to] = hops[from] + 1;
      queue.push(to);
    }
  }
  return hops;
}

/** The joint that is nearest to all others. */
export function middleJoint(graph: Graph): number {
  const adjacent = neighbours(graph);
  const totals = adjacent.map((_, start) => distances(adjacent, start).reduce((total, hops) => total + hops));
  return totals.indexOf(Math.min(...totals));
}

/** Each joint's neighbour towards the centre. The centre, and a joint with no path to it, is its own parent. */
export function parents(graph: Graph): number[] {
  const adjacent = neighbours(graph);
  const hops = distances(adjacent, graph.centre);
  return adjacent.map((others, one) => others.find((other) => hops[other] < hops[one]) ?? one);
}

/**
 * `A + I`, normalised as `D^-½ (A + I) D^-½` or by columns as `(A + I) D^-1`, then divided among partitions:
 * (partitions, source joints, target joints). Partition 0 holds the self-loops. The spatial partition puts a source
 * that is nearer to the centre than its target in partition 2, and any other neighbour in partition 1.
 */
export function adjacency(graph: Graph, partition: Partition, normalisation: Normalisation): Tensor {
  const { joints } = graph;
  const adjacent = neighbours(graph);
  const hops = distances(adjacent, graph.centre);
  const degree = adjacent.map((others) => others.length + 1);
  const partitions = { uniform: 1, distance: 2, spatial: 3 }[partition];
  const values = new Float32Array(partitions * joints * joints);
  for (const target of range(joints)) {
    for (const source of [target, ...adjacent[target]]) {
      const spatial = source === target ? 0 : hops[source] < hops[target] ? 2 : 1;
      const divisor = normalisation === 'column' ? degree[target] : Math.sqrt(degree[source] * degree[target]);
      values[(Math.min(spatial, partitions - 1) * joints + source) * joints + target] = 1 / divisor;
    }
  }
  return { shape: [partitions, joints, joints], values };
}
