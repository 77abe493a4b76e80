/** The skeletons of common sensors and pose estimators, in the joint order that each of them writes, from 0. */
import { InputError } from '../../common/errors.js';
import type { Graph } from './graph.js';

/** The edges along each chain of joints. */
function chains(...paths: number[][]): [number, number][] {
  return paths.flatMap((path) => path.slice(1).map((joint, step): [number, number] => [path[step], joint]));
}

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
  {
    // MediaPipe draws the face and the mouth as islands. The last two chains join them to the body.
    name: 'mediapipe-pose',
    joints: 33,
    centre: 0,
    edges: chains(
      [7, 3, 2, 1, 0, 4, 5, 6, 8],
      [9, 10],
      [11, 12, 24, 23, 11],
      [11, 13, 15, 17, 19, 15, 21],
      [12, 14, 16, 18, 20, 16, 22],
      [23, 25, 27, 29, 31, 27],
      [24, 26, 28, 30, 32, 28],
      [9, 0, 10],
      [11, 0, 12],
    ),
    landmarks: { hip: [23, 24], neck: [11, 12], left: [11, 23], right: [12, 24] },
  },
  {
    name: 'mediapipe-hand',
    joints: 21,
    centre: 0,
    edges: chains(
      [0, 1, 2, 3, 4],
      [0, 5, 9, 13, 17, 0],
      [5, 6, 7, 8],
      [9, 10, 11, 12],
      [13, 14, 15, 16],
      [17, 18, 19, 20],
    ),
    landmarks: { hip: [0], neck: [9], left: [5], right: [17] },
  },
];

/** The skeleton that clips most likely follow. Of the two with 25 joints, Kinect's has depth and OpenPose's has none. */
export function impliedSkeleton(joints: number, hasDepth: boolean): string | undefined {
  if (joints === 25) return hasDepth ? 'ntu-25' : 'body-25';
  return SKELETONS.find((skeleton) => skeleton.joints === joints)?.name;
}

/** Left, then right, for each part. */
function sides(parts: string): string[] {
  return parts.split(' ').flatMap((part) => [`left${part}`, `right${part}`]);
}

/** The joints' names, in lower case and without separators, where the detector's own API gives them. */
export const JOINT_NAMES: Record<string, string[]> = {
  'coco-17': ['nose', ...sides('eye ear shoulder elbow wrist hip knee ankle')],
  'mediapipe-pose': [
    'nose',
    ...['left', 'right'].flatMap((side) => [`${side}eyeinner`, `${side}eye`, `${side}eyeouter`]),
    ...sides('ear'),
    'mouthleft',
    'mouthright',
    ...sides('shoulder elbow wrist pinky index thumb hip knee ankle heel footindex'),
  ],
  'mediapipe-hand': [
    'wrist',
    ...['cmc', 'mcp', 'ip', 'tip'].map((part) => `thumb${part}`),
    ...['indexfinger', 'middlefinger', 'ringfinger', 'pinky'].flatMap((finger) =>
      ['mcp', 'pip', 'dip', 'tip'].map((part) => finger + part),
    ),
  ],
};

export const GRAPH_NAMES: readonly string[] = SKELETONS.map(({ name }) => name);

export function findBuiltin(name: string): Graph | undefined {
  const plain = (text: string) => text.toLowerCase().replace(/[-_ ]/g, '');
  return structuredClone(SKELETONS.find((skeleton) => plain(skeleton.name) === plain(name)));
}

export function builtinGraph(name: string): Graph {
  const graph = findBuiltin(name);
  if (!graph) throw new InputError(`graph ${name}: expected one of ${GRAPH_NAMES.join(', ')}`);
  return graph;
}
