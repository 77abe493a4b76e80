/** What every reader produces: a list of clips whose coordinates are read on demand. */
import type { Graph } from './graphs/graph.js';

/** One skeleton sequence as it was recorded. */
export interface Clip {
  /** Values for each joint: 2 or 3 coordinates, of which the third may be a confidence. */
  channels: number;
  frames: number;
  joints: number;
  persons: number;
  /** (channels, frames, joints, persons). A missing joint or person is all zeros. */
  values: Float32Array;
  /** Where the file names its joints: their names in this clip's order, and as the file lists them. */
  naming?: { names: string[]; listed: string[] };
  /** Where it does not: the built-in skeleton that they belong to, unless their number tells it. */
  skeleton?: string;
}

export interface ClipInfo {
  id: string;
  /** Index into the data set's class names; undefined for an unlabelled clip. */
  label: number | undefined;
  frames: number;
  /** Where an array pads its clips with zeros: the frames up to the last that shows a body. */
  recordedFrames?: number;
  /** Who is shown, where the data tells it. */
  subject?: string;
  camera?: string;
  /** Shared by clips that come from one take, such as its tracked people or its windows. */
  recording?: string;
  /** The tracker's name for the one person of `recording` that this clip shows. */
  track?: string;
}

/** What a file says of each frame of a clip. Every array has an entry for each frame. */
export interface Timeline {
  /** The file's own numbers, which may skip. Without them, frames count from 0. */
  numbers?: number[];
  seconds?: number[];
  /** As the file spells them; empty where a frame has none. */
  labels?: string[];
  /** Not by frames: what a table of events says of the recording, even where this clip has no frame of it. */
  intervals?: { label: string; start: number; end: number; unit: 'frames' | 'seconds' }[];
}

/** Indices into the data set's clips. */
export interface Split {
  train: number[];
  test: number[];
}

/** Another way to read the same files. */
export interface OtherReading {
  /** The options to add to the command. */
  args: string[];
  meaning: string;
}

export interface Dataset {
  /** The path that it was opened from, for messages. */
  source: string;
  format: string;
  /** Whether the clips were generated. */
  synthetic: boolean;
  clips: ClipInfo[];
  skipped: { id: string; reason: string }[];
  classNames: string[];
  /** Whether the files number their classes, so that a label means the same in any subset of them. */
  numberedClasses?: boolean;
  channels: number;
  /** Whether the last channel is a detector's confidence and not a coordinate. */
  confidence?: boolean;
  /** Joints that a visible person lacks, and frames that show nobody, over all clips. */
  missing?: { joints: number; frames: number };
  joints: number;
  /** The most persons in any clip. */
  persons: number;
  /** The name of `skeleton`, if that is a built-in graph. */
  graph: string | undefined;
  /** The graph that was given, or that the format, the joints' names or their distances imply. */
  skeleton?: Graph;
  /** The joints' names, from the files or from the built-in graph. */
  jointNames?: string[];
  /** Where the reading was in doubt, the other ones. */
  otherReadings?: OtherReading[];
  /** The splits that the format defines, the default first. May be empty. */
  splits: Record<string, Split>;
  /** A hash of the content, the same wherever the files lie. */
  fingerprint: string;
  read(index: number): Clip;
  timeline?(index: number): Timeline;
}
