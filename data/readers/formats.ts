/** The table of readers. Among equally many files, and among formats that share an extension, the earlier one wins. */
import { annotations } from './annotations.js';
import { npy, npz } from './arrays.js';
import { kinetics, listed } from './json-clips.js';
import { landmarks } from './landmarks/landmarks.js';
import { matlab } from './matlab.js';
import { npyFrames } from './npy-frames.js';
import { ntu } from './ntu.js';
import { openPose } from './openpose.js';
import { parquet } from './parquet.js';
import { pickled } from './pickled.js';
import type { Reader } from './reader.js';
import { csv } from './table/clips.js';
import { ultralytics } from './ultralytics.js';
import { video } from './video.js';
import { xlsx } from './xlsx.js';

// biome-ignore format: a line for each format
export const READERS: readonly Reader[] = [
  ntu,
  npz,
  npyFrames,
  npy,
  annotations,
  pickled,
  matlab,
  listed,
  openPose,
  kinetics,
  landmarks,
  parquet,
  xlsx,
  ultralytics,
  csv,
  video,
];
