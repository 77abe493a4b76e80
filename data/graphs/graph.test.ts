import { expect, test } from 'vitest';
import { chunks, range, sum } from '../../common/arrays.js';
import { scratchFiles } from '../testing/files.js';
import { adjacency, parents } from './graph.js';
import { resolveGraph } from './graph-file.js';
import { JOINT_NAMES } from './joint-names.js';
import { builtinGraph, GRAPH_NAMES } from './skeletons.js';

const write = scratchFiles();
const graphFile = (content) => resolveGraph(write({ 'arm.json': content }, 'arm.json'));
const CHAIN = {
  name: 'chain',
  joints: 3,
  edges: [
    [0, 1],
    [1, 2],
  ],
  centre: 0,
};

test.each(GRAPH_NAMES)('every joint of %s has a path to the centre', (name) => {
  const graph = builtinGraph(name);
  expect(parents(graph).flatMap((parent, joint) => (parent === joint ? [joint] : []))).toEqual([graph.centre]);
  if (JOINT_NAMES[name]) expect(new Set(JOINT_NAMES[name]).size).toBe(graph.joints);
});

test('the spatial partition of NTU has 25, 24 and 24 entries, and its columns sum to 1', () => {
  const { values } = adjacency(builtinGraph('NTU_25'), 'spatial', 'column');
  expect(chunks([...values], 625).map((matrix) => matrix.filter(Boolean).length)).toEqual([25, 24, 24]);
  for (const target of range(25)) expect(sum(values.filter((_, entry) => entry % 25 === target))).toBeCloseTo(1);
});

test('normalises a chain symmetrically, and parts it by distance from the centre', () => {
  const edge = Math.fround(1 / Math.sqrt(6));
  expect([...adjacency(CHAIN, 'uniform', 'symmetric').values]).toEqual([
    0.5,
    edge,
    0,
    edge,
    Math.fround(1 / 3),
    edge,
    0,
    edge,
    0.5,
  ]);
  expect([...adjacency(CHAIN, 'spatial', 'symmetric').values.subarray(18)]).toEqual([0, edge, 0, 0, 0, edge, 0, 0, 0]);
  expect(adjacency(CHAIN, 'distance', 'column').shape).toEqual([2, 3, 3]);
});

test('a file of edges may count from 0 or from 1', async () => {
  const expected = { ...CHAIN, name: 'arm', centre: 1 };
  expect(await graphFile(CHAIN.edges)).toEqual(expected);
  expect(
    await graphFile([
      [1, 2],
      [2, 3],
    ]),
  ).toEqual(expected);
  expect((await graphFile({ edges: [[1, 2]], joints: 3 })).edges).toEqual([[1, 2]]);
});

test('refuses a joint outside the graph, and an unknown name', async () => {
  await expect(graphFile({ edges: [[0, 5]], joints: 3 })).rejects.toThrow('names joint 5');
  await expect(resolveGraph('coco-18')).rejects.toThrow('neither a file nor one of ntu-25');
});
