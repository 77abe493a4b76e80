/** What a data set holds, in figures. */
import { sortNaturally } from '../../common/text.js';
import type { Dataset, OtherReading } from '../dataset.js';
import type { Graph } from '../graphs/graph.js';
import { classKey } from '../labels/labels.js';

export interface Summary {
  format: string;
  /** The clips that can be used. */
  clips: number;
  skipped: Dataset['skipped'];
  /** The classes that have a clip. `classNames` and `clipsPerClass` list the same. A recording counts for each class in it. */
  classes: number;
  classNames: string[];
  clipsPerClass: number[];
  unlabelled: number;
  subjects: string[];
  cameras: string[];
  joints: number;
  channels: number;
  confidence: boolean;
  persons: number;
  graph: string | null;
  edges: [number, number][];
  landmarks: Graph['landmarks'] | null;
  jointNames: string[] | null;
  otherReadings: OtherReading[];
  /** Without the padding of an array. */
  frames: { min: number; median: number; max: number };
  missing: { joints: number; frames: number };
  splits: Record<string, { train: number; test: number }>;
  fingerprint: string;
}

export function summarise(dataset: Dataset): Summary {
  const { format, clips, skipped, joints, channels, persons, fingerprint } = dataset;
  const counts = dataset.classNames.map(() => 0);
  const indices = new Map(dataset.classNames.map((name, label) => [classKey(name), label]));
  const shown = clips.map(({ label }, index) => {
    const ofFrames = [...new Set(dataset.timeline?.(index).labels)].flatMap(
      (name) => indices.get(classKey(name)) ?? [],
    );
    return label === undefined ? new Set(ofFrames) : new Set([label]);
  });
  for (const labels of shown) for (const label of labels) counts[label]++;
  const distinct = (field: 'subject' | 'camera') =>
    sortNaturally([...new Set(clips.flatMap((clip) => clip[field] ?? []))], (name) => name);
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
    unlabelled: shown.filter(({ size }) => size === 0).length,
    subjects: distinct('subject'),
    cameras: distinct('camera'),
    joints,
    channels,
    confidence: dataset.confidence ?? false,
    persons,
    graph: dataset.skeleton?.name ?? dataset.graph ?? null,
    edges: dataset.skeleton?.edges ?? [],
    landmarks: dataset.skeleton?.landmarks ?? null,
    jointNames: dataset.jointNames ?? null,
    otherReadings: dataset.otherReadings ?? [],
    frames: { min: lengths[0], median: lengths[lengths.length >> 1], max: lengths[lengths.length - 1] },
    missing: dataset.missing ?? { joints: 0, frames: 0 },
    splits: Object.fromEntries(splits),
    fingerprint,
  };
}
