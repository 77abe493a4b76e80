/** Labelled takes as a table that `train --window` reads: a row a frame, and a recording a take. */
import { JOINT_NAMES } from '../data/graphs/joint-names.js';
import type { Shot } from './source.js';

const JOINTS = JOINT_NAMES['mediapipe-pose'];
const AXES = ['x', 'y', 'z'];

export interface Take {
  /** Unique, so that files from several sittings can lie in one folder. */
  name: string;
  label: string;
  shots: Pick<Shot, 'number' | 'seconds' | 'pose'>[];
}

/** Why a label cannot be saved, if it cannot. */
export function labelProblem(label: string): string | undefined {
  if (label === '') return 'Type a label for the take.';
  return /^[=+\-@]/.test(label)
    ? 'A label cannot begin with =, +, - or @, which a spreadsheet would take for a formula.'
    : undefined;
}

/** A frame that shows nobody is zeros. */
export function tableOfTakes(takes: readonly Take[]): string {
  const header = [
    'recording',
    'frame',
    'time',
    'label',
    ...JOINTS.flatMap((joint) => AXES.map((axis) => `${joint}_${axis}`)),
  ];
  const rows = takes.flatMap(({ name, label, shots }) =>
    shots.map(({ number, seconds, pose }) => [
      name,
      number,
      seconds.toFixed(3),
      `"${label.replaceAll('"', '""')}"`,
      ...JOINTS.flatMap((_, joint) => AXES.map((_, axis) => pose?.[joint][axis] ?? 0)),
    ]),
  );
  // With the mark, a spreadsheet reads the labels as UTF-8.
  return `\ufeff${[header, ...rows].map((row) => row.join()).join('\n')}\n`;
}
