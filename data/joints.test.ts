import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { Random } from '../common/random.js';
import { JOINT_NAMES } from './graphs/joint-names.js';
import { inTrainedOrder } from './graphs/joint-order.js';
import { builtinGraph, mirrorOf } from './graphs/skeletons.js';
import { csvOf, movingBodies, openNoted } from './testing/bodies.js';
import { jointOf, scratchFiles } from './testing/files.js';

const write = scratchFiles();
const BODIES = movingBodies(6);
const KINECT = JOINT_NAMES['kinect-20'];
const inOrder = (names) => (body) => body.map((pose) => names.map((name) => pose[KINECT.indexOf(name)]));
const unnamed = (names) =>
  write(Object.fromEntries(BODIES.map((body, at) => [`c_${at}.csv`, csvOf(inOrder(names)(body))])));
const named = (names, spell = (name) => name) =>
  csvOf([names.map((name) => [...'XYZ'].map((axis) => `${spell(name)}_${axis}`)), ...inOrder(names)(BODIES[0])]);
const joint = (name) => BODIES[0][0][KINECT.indexOf(name)];

test.each(['kinect-20', 'utd-20', 'msr-20'])('the bones tell the order of %s', async (name) => {
  expect((await openNoted(unnamed(JOINT_NAMES[name]))).graph).toBe(name);
});

test('an unknown order gets a tree of mostly true bones, and a notice', async () => {
  const names = new Random(3).shuffled(KINECT);
  const { skeleton, notices } = await openNoted(unnamed(names));
  const bones = builtinGraph('kinect-20').edges.map((edge) => String(edge.toSorted()));
  const found = skeleton.edges.filter((edge) =>
    bones.includes(String(edge.map((own) => KINECT.indexOf(names[own])).sort())),
  );
  expect([skeleton.name, skeleton.edges.length, notices]).toEqual([
    'inferred',
    19,
    expect.stringContaining('a tree was inferred'),
  ]);
  expect(found.length).toBeGreaterThan(13);
});

test('named joints get one order, and a model the one that it was trained on', async () => {
  const listed = KINECT.toSorted();
  const sideLast = (name) => name.replace(/^(left|right)(.*)/, '$2_$1');
  const dataset = await openNoted(write({ 'a.csv': named(listed, sideLast), 'b.csv': named(KINECT) }));
  const clip = dataset.read(0);
  expect([dataset.graph, dataset.jointNames, clip.values]).toEqual(['kinect-20', KINECT, dataset.read(1).values]);
  expect(jointOf(inTrainedOrder(clip, undefined), 0, 1)).toEqual(joint(listed[1]));
  expect(jointOf(inTrainedOrder(clip, JOINT_NAMES['utd-20']), 0, 0)).toEqual(joint('head'));
  expect(inTrainedOrder(clip, [])).toBe(clip);
});

test("a user's own graph counts the joints as the file lists them", async () => {
  const listed = KINECT.toSorted();
  const dataset = await openNoted(write({ 'a.csv': named(listed) }), {
    graph: { ...builtinGraph('kinect-20'), name: 'mine' },
  });
  expect(jointOf(dataset.read(0), 0, 1)).toEqual(joint(listed[1]));
});

test('a named part of a skeleton has its bones, landmarks and sides', async () => {
  const names = ['righthip', 'lefthip', 'leftwrist', 'rightwrist', 'leftshoulder', 'rightshoulder'];
  const { skeleton, jointNames } = await openNoted(write({ 'a.csv': named(names) }));
  expect(jointNames).toEqual(['leftshoulder', 'rightshoulder', 'leftwrist', 'rightwrist', 'lefthip', 'righthip']);
  expect(skeleton.edges.map((edge) => edge.join('-'))).toEqual(['0-1', '0-2', '1-3', '0-4', '1-5']);
  expect(skeleton.landmarks).toEqual({ hip: [4, 5], neck: [0, 1], left: [0, 4], right: [1, 5] });
  expect(mirrorOf(skeleton, jointNames)).toEqual(range(6).map((own) => own ^ 1));
});

test.each(Object.keys(JOINT_NAMES).filter((name) => !/hands?$/.test(name)))(
  'the bones of %s are those of its mirror image',
  (name) => {
    const graph = builtinGraph(name);
    const mirror = mirrorOf(graph);
    const bones = (place) => graph.edges.map((edge) => String(edge.map(place).sort())).sort();
    expect(bones((own) => mirror[own])).toEqual(bones((own) => own));
  },
);
