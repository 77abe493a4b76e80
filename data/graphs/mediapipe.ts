/** MediaPipe's skeletons: the pose, a hand, and these side by side as Holistic gives them, the left hand first. */
import { chains, type Graph } from './graph.js';

const POSE: Graph = {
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
};

const HAND: Graph = {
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
};

function handFrom(wrist: number): Graph['edges'] {
  return HAND.edges.map(([one, other]) => [wrist + one, wrist + other]);
}

export const MEDIAPIPE: readonly Graph[] = [
  POSE,
  HAND,
  { ...HAND, name: 'mediapipe-hands', joints: 42, edges: [...handFrom(0), [0, 21], ...handFrom(21)] },
  {
    ...POSE,
    name: 'mediapipe-pose-hands',
    joints: 75,
    edges: [...POSE.edges, [15, 33], ...handFrom(33), [16, 54], ...handFrom(54)],
  },
];
