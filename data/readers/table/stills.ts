/** Whether the rows of a table that numbers no frames are a recording, or unrelated poses with a label each. */
import { range, sum } from '../../../common/arrays.js';
import type { Doubt } from '../../doubt.js';
import { widthOf } from '../clip.js';
import { distance, sizeOf } from '../follow.js';
import type { TableLayout } from './layout.js';
import type { Table } from './table.js';

/** In a recording, the next row is nearer than one far away, by at least this share. */
const CONTINUOUS = 0.75;
/** A step of this share of the body's size is more than a detector's jitter. */
const JUMP = 0.15;
const MIN_STEPS = 4;
/** Pictures that are taken from a video lie at most this many frames apart. */
const LONGEST_STEP = 60;

function median(values: number[]): number {
  return values.sort((left, right) => left - right)[values.length >> 1];
}

/** A column that names another picture in each row. A video's pictures share a name, and are counted in equal steps. */
function picturesIn(sample: Table['sample']): { column: number; order: 'even' | 'rising' | 'none' } | undefined {
  const column = sample[0].cells.findIndex((cell) => /\.(jpe?g|png|bmp|webp|tiff?|gif)$/i.test(cell));
  const names = column < 0 ? [] : sample.map((row) => row.cell(column));
  if (names.length < 2 || new Set(names).size < names.length) return undefined;
  const parts = names.map((name) => /^(.*?)(\d{1,9})\D*$/.exec(name.slice(-200)) ?? []);
  const steps = parts
    .slice(1)
    .map(([, stem, number], at) => (stem === parts[at][1] ? Number(number) - Number(parts[at][2]) : 0));
  const rising = steps.filter((step) => step > 0 && step <= LONGEST_STEP);
  const even = rising.filter((step) => step === median([...rising])).length > 0.7 * steps.length;
  return { column, order: even ? 'even' : rising.length > 0.7 * steps.length ? 'rising' : 'none' };
}

/** Labelled rows are stills if they jump about, or if each was moved to its own origin, unless the file is named as one take. */
export function judgeStills(
  { sample }: Table,
  layout: TableLayout,
  namedAsTake: boolean,
): { stills: boolean; clip?: number[]; doubt?: Doubt } {
  const { frame, time, person, clip, label, values, rowPerJoint } = layout;
  if (rowPerJoint || clip.length > 0 || [frame, time, person].some((column) => column !== undefined))
    return { stills: false };
  const asStills = (taken: string) => ({
    stills: true,
    doubt: { taken, others: [{ args: ['--rows', 'frames'], meaning: 'rows of one label are the frames of a clip' }] },
  });
  const pictures = picturesIn(sample);
  if (pictures && pictures.order === 'none')
    return { ...asStills('its rows name pictures in no order, so each is a clip'), clip: [pictures.column] };
  const width = widthOf(layout.fields);
  const rows = sample.slice(0, 64);
  const poses = rows.map(({ numbers }) => Float32Array.from(values, (column) => numbers[column]));
  const labels = rows.map((row) => (label === undefined ? '' : row.cell(label)));
  const steps = range(rows.length - 1).filter((row) => labels[row] === labels[row + 1]);
  if (steps.length < MIN_STEPS) return { stills: false };
  const size = median(poses.map((pose) => sizeOf(pose, width)));
  const gap = (row: number, other: number) => distance(poses[row], poses[other], width) / size;
  const step = median(steps.map((row) => gap(row, row + 1)));
  const farthest = (row: number) => {
    const [first, last] = [labels.indexOf(labels[row]), labels.lastIndexOf(labels[row])];
    return row - first > last - row ? first : last;
  };
  const unrelated = step > CONTINUOUS * median(steps.map((row) => gap(row, farthest(row))));
  const centred = poses.every(
    (pose) => pose[0] === 0 && pose[1] === 0 && sum(pose.map(Math.abs)) > 0 && pose.some((value) => value < 0),
  );
  const stills =
    label !== undefined && !namedAsTake && (centred || (unrelated && (step > JUMP || pictures?.order === 'rising')));
  if (stills) return asStills('its rows look like stills, so each is a clip');
  if (!unrelated || (label === undefined && !(step > JUMP))) return { stills };
  const others = [{ args: ['--rows', 'stills'], meaning: 'each row is a clip' }];
  return { stills, doubt: { taken: 'its rows were joined into clips, though they show no continuous motion', others } };
}
