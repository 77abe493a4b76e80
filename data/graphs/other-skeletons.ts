/** Skeletons that are taken only on their names, on `--graph`, or where their bones fit the data. */
import { chains, type Graph } from './graph.js';

export const OTHER_SKELETONS: readonly Graph[] = [
  {
    // UTD-MHAD: Kinect's joints, with the spine from the head down.
    name: 'utd-20',
    joints: 20,
    centre: 1,
    edges: chains([3, 2, 1, 0], [1, 4, 5, 6, 7], [1, 8, 9, 10, 11], [3, 12, 13, 14, 15], [3, 16, 17, 18, 19]),
    landmarks: { hip: [3], neck: [1], left: [4, 12], right: [8, 16] },
  },
  {
    // MSR Action3D.
    name: 'msr-20',
    joints: 20,
    centre: 2,
    edges: chains([6, 3, 2, 19], [2, 0, 7, 9, 11], [2, 1, 8, 10, 12], [6, 4, 13, 15, 17], [6, 5, 14, 16, 18]),
    landmarks: { hip: [6], neck: [2], left: [1, 5], right: [0, 4] },
  },
  {
    // OpenNI, as in SBU Interaction and Florence 3D.
    name: 'openni-15',
    joints: 15,
    centre: 1,
    edges: chains([0, 1, 2], [1, 3, 4, 5], [1, 6, 7, 8], [2, 9, 10, 11], [2, 12, 13, 14]),
    landmarks: { hip: [9, 12], neck: [1], left: [3, 9], right: [6, 12] },
  },
  {
    // Azure Kinect.
    name: 'azure-32',
    joints: 32,
    centre: 2,
    edges: chains(
      [0, 1, 2, 3, 26, 27, 28, 29],
      [27, 30, 31],
      [2, 4, 5, 6, 7, 8, 9],
      [7, 10],
      [2, 11, 12, 13, 14, 15, 16],
      [14, 17],
      [0, 18, 19, 20, 21],
      [0, 22, 23, 24, 25],
    ),
    landmarks: { hip: [0], neck: [3], left: [5, 18], right: [12, 22] },
  },
  {
    // AlphaPose's and RTMPose's body with feet.
    name: 'halpe-26',
    joints: 26,
    centre: 18,
    edges: chains(
      [19, 18, 0, 17],
      [0, 1, 3],
      [0, 2, 4],
      [18, 5, 7, 9],
      [18, 6, 8, 10],
      [19, 11, 13, 15, 20, 22],
      [19, 12, 14, 16, 21, 23],
      [15, 24],
      [16, 25],
    ),
    landmarks: { hip: [19], neck: [18], left: [5, 11], right: [6, 12] },
  },
  {
    // Human3.6M, which most programs that lift 2D poses to 3D write.
    name: 'h36m-17',
    joints: 17,
    centre: 8,
    edges: chains([0, 1, 2, 3], [0, 4, 5, 6], [0, 7, 8, 9, 10], [8, 11, 12, 13], [8, 14, 15, 16]),
    landmarks: { hip: [0], neck: [8], left: [11, 4], right: [14, 1] },
  },
  {
    // MPII Human Pose.
    name: 'mpii-16',
    joints: 16,
    centre: 7,
    edges: chains([0, 1, 2, 6, 3, 4, 5], [6, 7, 8, 9], [10, 11, 12, 7, 13, 14, 15]),
    landmarks: { hip: [6], neck: [7], left: [13, 3], right: [12, 2] },
  },
  {
    // Penn Action: the head, then COCO's limbs.
    name: 'penn-13',
    joints: 13,
    centre: 0,
    edges: chains([0, 1, 3, 5], [0, 2, 4, 6], [1, 7, 9, 11], [2, 8, 10, 12]),
    landmarks: { hip: [7, 8], neck: [1, 2], left: [1, 7], right: [2, 8] },
  },
  {
    // The hand of SHREC 2017 and DHG: wrist, palm, then each finger.
    name: 'shrec-22',
    joints: 22,
    centre: 1,
    edges: chains([0, 2, 3, 4, 5], [0, 1, 6, 7, 8, 9], [1, 10, 11, 12, 13], [1, 14, 15, 16, 17], [1, 18, 19, 20, 21]),
    landmarks: { hip: [0], neck: [10], left: [6], right: [18] },
  },
  {
    // The SMPL body model.
    name: 'smpl-24',
    joints: 24,
    centre: 9,
    edges: chains(
      [0, 1, 4, 7, 10],
      [0, 2, 5, 8, 11],
      [0, 3, 6, 9, 12, 15],
      [9, 13, 16, 18, 20, 22],
      [9, 14, 17, 19, 21, 23],
    ),
    landmarks: { hip: [0], neck: [12], left: [16, 1], right: [17, 2] },
  },
];
