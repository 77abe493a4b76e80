/**
 * The pose finder beside Python's MediaPipe, with the same landmark network, on the same pictures of real videos. They
 * take turns, a video each. CPU time is that of all threads, without decoding and without loading the networks.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { range, sum } from '../../common/arrays.js';
import { packageRoot } from '../../common/package.js';
import type { Observer } from '../../common/progress.js';
import { listFiles } from '../../data/storage/listing.js';
import { JOINT_NAMES } from '../../pose/landmarks.js';
import { fileFrames, type PoseFrame } from '../../pose/node/frames.js';
import { sourceKind } from '../../pose/node/source.js';
import { poseThreads, warmUp } from '../../pose/node/threads.js';
import type { BenchFigure } from './figure.js';
import { median } from './median.js';
import { pythonWith, runPython } from './python.js';

const DEFAULT_VIDEOS = join(packageRoot, '..', 'shared', 'data', 'falls', 'rooms');

/** So many videos are taken, evenly from the folder's list, and of each at most so many frames. */
const SAMPLE = { videos: 10, frames: 600 };

/** V8 optimises the networks' WebAssembly during their first runs. */
const WARM_UPS = 10;

const referenceSchema = z.object({ seconds: z.number(), poses: z.array(z.array(z.array(z.number())).nullable()) });

type Points = number[][];

export async function benchPose({
  pythons,
  onNotice,
}: Observer & { pythons: readonly string[] }): Promise<BenchFigure[]> {
  const folder = process.env.CRYPTOGCN_VIDEOS || DEFAULT_VIDEOS;
  const python = pythonWith('mediapipe.python.solutions.pose', pythons);
  const videos = existsSync(folder) ? sampleOf(folder) : [];
  if (videos.length === 0 || !python) {
    const lack = python ? 'CRYPTOGCN_VIDEOS names no folder of videos' : `${pythons.join(' or ')} has no MediaPipe`;
    onNotice?.(`finding poses is left out: ${lack}. See docs/video.md`);
    return [];
  }
  for (const _ of range(WARM_UPS)) await Promise.all(range(poseThreads()).map(warmUp));
  const total = { frames: 0, seconds: 0, found: 0, referenceSeconds: 0, referenceFound: 0 };
  const distances: number[] = [];
  for (const video of videos) {
    const { frames, seconds } = await timeFinder(video);
    const job = { video, times: frames.map((frame) => frame.seconds), threads: 1 };
    const reference = runPython(python, 'pose.py', job, referenceSchema);
    total.frames += frames.length;
    total.seconds += seconds;
    total.found += frames.filter(({ people }) => people.length > 0).length;
    total.referenceSeconds += reference.seconds;
    total.referenceFound += reference.poses.filter(Boolean).length;
    for (const [at, theirs] of reference.poses.entries())
      if (theirs) distances.push(...distancesTo(theirs, frames[at]));
  }
  const against = "against Python's MediaPipe";
  return [
    {
      name: `CPU time to find poses, a frame of ${videos.length} real videos`,
      value: total.seconds / total.frames,
      unit: 'seconds',
    },
    {
      name: `CPU time to find poses, ${against}`,
      value: total.seconds / total.referenceSeconds,
      unit: 'times',
      atMost: 2.5,
    },
    { name: `frames with somebody, ${against}`, value: total.found / total.referenceFound, unit: 'times', atLeast: 1 },
    {
      name: "median distance from MediaPipe's joints, in torsos",
      value: median(distances),
      unit: 'number',
      atMost: 0.1,
    },
  ];
}

function sampleOf(folder: string): string[] {
  const videos = listFiles(folder, () => []).files.filter(({ path }) => sourceKind(path) === 'video');
  const count = Math.min(SAMPLE.videos, videos.length);
  return range(count).map((at) => videos[Math.floor(((at + 0.5) * videos.length) / count)].path);
}

async function timeFinder(video: string): Promise<{ frames: PoseFrame[]; seconds: number }> {
  const frames: PoseFrame[] = [];
  const before = process.cpuUsage();
  for await (const frame of fileFrames(video)) if (frames.push(frame) === SAMPLE.frames) break;
  const { user, system } = process.cpuUsage(before);
  return { frames, seconds: (user + system) / 1e6 };
}

/** Of each joint of the frame's nearest person, in the reference's torsos: from mid-shoulder to mid-hip. */
function distancesTo(theirs: Points, { people }: PoseFrame): number[] {
  const apart = ([x, y]: number[], other: number[]) => Math.hypot(x - other[0], y - other[1]);
  const middle = (part: string) => {
    const [left, right] = ['left', 'right'].map((side) => theirs[JOINT_NAMES.indexOf(`${side}_${part}`)]);
    return [(left[0] + right[0]) / 2, (left[1] + right[1]) / 2];
  };
  const torso = apart(middle('shoulder'), middle('hip'));
  const each = people.map(({ points }) => points.map((point, joint) => apart(point, theirs[joint]) / torso));
  return each.sort((one, other) => sum(one) - sum(other))[0] ?? [];
}
