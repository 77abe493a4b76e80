/** What a data set holds, in figures. */
import type { Dataset } from '../dataset.js';

export interface Summary {
  format: string;
  /** The clips that can be used. */
  clips: number;
  skipped: Dataset['skipped'];
  /** The classes that have a clip. `classNames` and `clipsPerClass` list the same. */
  classes: number;
  classNames: string[];
  clipsPerClass: number[];
  unlabelled: number;
  joints: number;
  channels: number;
  confidence: boolean;
  persons: number;
  graph: string | null;
  /** Without the padding of an array. */
  frames: { min: number; median: number; max: number };
  missing: { joints: number; frames: number };
  splits: Record<string, { train: number; test: number }>;
  fingerprint: string;
}

export function summarise(dataset: Dataset): Summary {
  const { format, clips, skipped, joints, channels, persons, fingerprint } = dataset;
  const counts = dataset.classNames.map(() => 0);
  for (const { label } of clips) if (label !== undefined) counts[label]++;
  const classNames = dataset.classNames.filter((_, label) => counts[label] > 0);
  const lengths = clips.map((clip) => clip.recordedFrames ?? clip.frames).sort((left, right) => left - right);
  const splits = Object.entries(dataset.splits).map(([name, { train, test }]) => [
    name,
    { train: train.length, test: test.length },
  ]);
  return {
    format,
    clips: clips.length,
    skipped,
    classes: classNames.length,
    classNames,
    clipsPerClass: counts.filter((count) => count > 0),
    unlabelled: clips.filter(({ label }) => label === undefined).length,
    joints,
    channels,
    confidence: dataset.confidence ?? false,
    persons,
    graph: dataset.graph ?? null,
    frames: { min: lengths[0], median: lengths[lengths.length >> 1], max: lengths[lengths.length - 1] },
    missing: dataset.missing ?? { joints: 0, frames: 0 },
    splits: Object.fromEntries(splits),
    fingerprint,
  };
}
