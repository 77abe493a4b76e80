/** Labelled takes as a table that `train --window` reads: a row a frame, and a recording a take. */
import { JOINT_NAMES } from '../data/graphs/joint-names.js';
import type { TrackedPerson } from '../pose/finder.js';
import type { JointValues } from './source.js';

const JOINTS = JOINT_NAMES['mediapipe-pose'];
const AXES = ['x', 'y', 'z'];

export interface LabelledTake {
  /** Unique, so that files from several sittings can lie in one folder. */
  name: string;
  label: string;
  /** In pixels. Null where a frame shows nobody. */
  frames: { number: number; seconds: number; pose: JointValues | null }[];
}

/**
 * A label is for one person: whoever is seen in most frames. A person who is lost and found again has a new track, so
 * any track counts as theirs that is never seen beside that one.
 */
export function performerIn(frames: readonly (readonly TrackedPerson[])[]): (JointValues | null)[] {
  const seen = new Map<string, number>();
  for (const { track } of frames.flat()) seen.set(track, (seen.get(track) ?? 0) + 1);
  const [main] = [...seen].sort((left, right) => right[1] - left[1])[0] ?? [];
  const beside = frames.filter((people) => people.some(({ track }) => track === main)).flat();
  const others = new Set(beside.map(({ track }) => track).filter((track) => track !== main));
  return frames.map((people) => people.find(({ track }) => !others.has(track))?.points ?? null);
}

/** A spreadsheet runs a cell that begins like a formula, even in quotes. The table reader takes the apostrophe off. */
function cellOf(label: string): string {
  return `"${label.replace(/^(?='*[=+\-@])/, "'").replaceAll('"', '""')}"`;
}

/** A frame that shows nobody is zeros. */
export function tableOfTakes(takes: readonly LabelledTake[]): string {
  const header = [
    'recording',
    'frame',
    'time',
    'label',
    ...JOINTS.flatMap((joint) => AXES.map((axis) => `${joint}_${axis}`)),
  ];
  const rows = takes.flatMap(({ name, label, frames }) =>
    frames.map(({ number, seconds, pose }) => [
      name,
      number,
      seconds.toFixed(3),
      cellOf(label),
      ...JOINTS.flatMap((_, joint) => AXES.map((_, axis) => pose?.[joint][axis] ?? 0)),
    ]),
  );
  // With the mark, a spreadsheet reads the labels as UTF-8.
  return `\ufeff${[header, ...rows].map((row) => row.join()).join('\n')}\n`;
}
