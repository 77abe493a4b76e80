/** The skeletons of common sensors and pose estimators, in the joint order that each of them writes, from 0. */
import { InputError } from '../../common/errors.js';
import { chains, type Graph } from './graph.js';
import { JOINT_NAMES, oppositeName } from './joint-names.js';
import { MEDIAPIPE } from './mediapipe.js';
import { OTHER_SKELETONS } from './other-skeletons.js';

export const SKELETONS: readonly Graph[] = [
  {
    name: 'ntu-25',
    joints: 25,
    centre: 20,
    edges: chains(
      [0, 1, 20, 2, 3],
      [20, 4, 5, 6, 7, 22, 21],
      [20, 8, 9, 10, 11, 24, 23],
      [0, 12, 13, 14, 15],
      [0, 16, 17, 18, 19],
    ),
    landmarks: { hip: [0], neck: [20], left: [4, 12], right: [8, 16] },
  },
  {
    name: 'kinect-20',
    joints: 20,
    centre: 2,
    edges: chains([0, 1, 2, 3], [2, 4, 5, 6, 7], [2, 8, 9, 10, 11], [0, 12, 13, 14, 15], [0, 16, 17, 18, 19]),
    landmarks: { hip: [0], neck: [2], left: [4, 12], right: [8, 16] },
  },
  {
    name: 'coco-17',
    joints: 17,
    centre: 0,
    edges: chains([0, 1, 3], [0, 2, 4], [0, 5, 7, 9], [0, 6, 8, 10], [5, 11, 13, 15], [6, 12, 14, 16]),
    landmarks: { hip: [11, 12], neck: [5, 6], left: [5, 11], right: [6, 12] },
  },
  {
    name: 'openpose-18',
    joints: 18,
    centre: 1,
    edges: chains([1, 0, 14, 16], [0, 15, 17], [1, 2, 3, 4], [1, 5, 6, 7], [2, 8, 9, 10], [5, 11, 12, 13]),
    landmarks: { hip: [8, 11], neck: [1], left: [5, 11], right: [2, 8] },
  },
  {
    name: 'body-25',
    joints: 25,
    centre: 1,
    edges: chains(
      [1, 0, 15, 17],
      [0, 16, 18],
      [1, 2, 3, 4],
      [1, 5, 6, 7],
      [1, 8, 9, 10, 11, 22, 23],
      [8, 12, 13, 14, 19, 20],
      [11, 24],
      [14, 21],
    ),
    landmarks: { hip: [8], neck: [1], left: [5, 12], right: [2, 9] },
  },
  ...MEDIAPIPE,
  ...OTHER_SKELETONS,
];

/** The skeletons that are taken on their number of joints alone, unless the data refutes them. */
const USUAL = ['kinect-20', 'coco-17', 'openpose-18', 'mediapipe-pose', 'mediapipe-hand', 'mediapipe-pose-hands'];

/** The numbers of joints that most recordings have. */
export const USUAL_JOINTS: readonly number[] = [25, 20, 17, 18, 33, 21];

/** Of the two with 25 joints, Kinect's has depth and OpenPose's has none. */
export function usualSkeleton(joints: number, hasDepth: boolean): string | undefined {
  if (joints === 25) return hasDepth ? 'ntu-25' : 'body-25';
  return SKELETONS.find((skeleton) => skeleton.joints === joints && USUAL.includes(skeleton.name))?.name;
}

export const GRAPH_NAMES: readonly string[] = SKELETONS.map(({ name }) => name);

export function findBuiltin(name: string): Graph | undefined {
  const plain = (text: string) => text.toLowerCase().replace(/[-_ ]/g, '');
  return structuredClone(SKELETONS.find((skeleton) => plain(skeleton.name) === plain(name)));
}

/** Each joint's opposite, for mirroring. `names` are those of the joints, where the graph is not a built-in one. */
export function mirrorOf(graph: Graph, names: readonly string[] = JOINT_NAMES[graph.name] ?? []): number[] | undefined {
  const mirror = names.map((name) => names.indexOf(oppositeName(name)));
  const hasSides = mirror.some((other, joint) => other !== joint);
  return hasSides && names.length === graph.joints && !mirror.includes(-1) ? mirror : undefined;
}

export function builtinGraph(name: string): Graph {
  const graph = findBuiltin(name);
  if (!graph) throw new InputError(`graph ${name}: expected one of ${GRAPH_NAMES.join(', ')}`);
  return graph;
}
