/** The table of readers. Among equally many files, and among formats that share an extension, the earlier one wins. */
import { annotations } from './annotations.js';
import { npy, npz } from './arrays.js';
import { kinetics, listed } from './json-clips.js';
import { matlab } from './matlab.js';
import { ntu } from './ntu.js';
import { openPose } from './openpose.js';
import type { Reader } from './reader.js';
import { csv } from './table/clips.js';

// biome-ignore format: a line for each format
export const READERS: readonly Reader[] = [
  ntu,
  npz,
  npy,
  annotations,
  matlab,
  listed,
  openPose,
  kinetics,
  csv,
];
