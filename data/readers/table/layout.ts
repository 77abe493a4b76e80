/**
 * Which column holds what, in a table whose header names its coordinates.
 *
 *   a row a frame:  frame, x0, y0, z0, x1, y1, z1, …
 *   a row a joint:  frame, joint, x, y, z
 */
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import { listNames } from '../../labels/labels.js';
import type { Fields } from '../clip.js';
import type { ReadOptions } from '../options.js';
import { type Columns, type Field, findColumns, orderJoints, parseName, plainName } from './names.js';
import { isNumber } from './numbers.js';
import type { Table } from './rows.js';

export interface Layout extends Columns {
  fields: Fields;
  /** The columns of each joint's fields, joint by joint; of the one joint, in a table with a row for each. */
  values: number[];
  rowPerJoint: boolean;
}

/** The columns that the header names, with the label's column as the user chose it. */
export function namedColumns({ header, source, sample }: Table, { labelFrom }: ReadOptions): Columns {
  const columns = findColumns(header ?? []);
  // A name that is new on every row is that of a video's image, unless the rows are labelled still poses.
  const neverRepeats = (column: number) =>
    sample.length > 1 && new Set(sample.map(({ cells }) => cells[column])).size === sample.length;
  if (columns.frame === undefined ? columns.label === undefined : neverRepeats(columns.frame)) {
    columns.clip = columns.clip.filter((column) => !neverRepeats(column));
  }
  if (labelFrom === undefined || labelFrom === 'folder' || labelFrom === 'file') return columns;
  const label = header?.findIndex((name) => plainName(name) === plainName(labelFrom)) ?? -1;
  if (label >= 0) return { ...columns, label, clip: columns.clip.filter((column) => column !== label) };
  const others = header?.filter((name) => name && !parseName(name) && !isNumber(name)) ?? [];
  throw new InputError(
    `${source}: has no column ${excerpt(labelFrom)} for --label-from; choose folder, file${others.length ? `, ${listNames(others)}` : ''}`,
  );
}

/** Each joint's columns, by the rest of their names. A name that comes again, as in x,y,x,y, starts another joint. */
function jointColumns(header: readonly string[]): Map<string, Partial<Record<Field, number>>> {
  const joints = new Map<string, Partial<Record<Field, number>>>();
  header.forEach((name, column) => {
    const parsed = parseName(name);
    if (!parsed) return;
    let key = parsed.joint;
    while (joints.get(key)?.[parsed.field] !== undefined) key += '+';
    joints.set(key, { ...joints.get(key), [parsed.field]: column });
  });
  return joints;
}

/** Undefined if the header names no coordinates. */
export function namedLayout(table: Table, options: ReadOptions): Layout | undefined {
  const { header = [], source, sample } = table;
  const all = jointColumns(header);
  const complete = new Map([...all].filter(([, { x, y }]) => x !== undefined && y !== undefined));
  if (complete.size === 0) return undefined;
  const columns = namedColumns(table, options);
  for (const [joint, { x, y, z }] of all) {
    const column = x ?? y ?? z;
    if (complete.has(joint) || column === undefined) continue;
    // A lone "y" is the target of a machine-learning table.
    if (joint === '' && x === undefined && z === undefined) columns.label ??= column;
    else
      throw new InputError(
        `${source}: column ${excerpt(header[column])} has no ${x === undefined ? 'x' : 'y'} beside it`,
      );
  }

  // The same joints a second time, in metres or in pixels, are left out.
  const second = [...complete.keys()].filter((joint) => /\b(world|px|pixels?)\b/.test(joint));
  if (second.length < complete.size) for (const joint of second) complete.delete(joint);

  const rowPerJoint = complete.size === 1 || (columns.joint !== undefined && complete.size <= 3);
  const names = rowPerJoint ? [complete.has('') ? '' : [...complete.keys()][0]] : orderJoints([...complete.keys()]);
  const joints = names.map((name) => complete.get(name) ?? {});
  const lacking = joints.find(({ z }) => z === undefined);
  if (lacking && joints.some(({ z }) => z !== undefined)) {
    throw new InputError(`${source}: column ${excerpt(header[lacking.x ?? 0])} has no z beside it, as other joints do`);
  }
  if (rowPerJoint) joints[0].confidence ??= all.get('')?.confidence;
  const confidence = joints.every((joint) => joint.confidence !== undefined);
  const order: Field[] = ['x', 'y', 'z', 'confidence'];
  const values = joints.flatMap((joint) =>
    order.flatMap((field) => (field === 'confidence' && !confidence ? [] : (joint[field] ?? []))),
  );

  // "id" and "name" take their meaning from the table: they tell joints apart, or else clips if a value comes again.
  const vague = header.findIndex((name) => /^(id|name|idx|index)$/.test(plainName(name)));
  const repeats = vague >= 0 && new Set(sample.map(({ cells }) => cells[vague])).size < sample.length;
  const inRuns = repeats && sample[0].cells[vague] === sample[1].cells[vague];
  if (inRuns && columns.clip.length === 0) columns.clip = [vague];
  else if (rowPerJoint && vague >= 0 && !inRuns && (repeats || columns.frame === undefined)) columns.joint ??= vague;
  // Times may be too coarse to differ, so they number the frames only where rows must be grouped.
  if (rowPerJoint || columns.person !== undefined) columns.frame ??= columns.time;
  if (!rowPerJoint) Object.assign(columns, { joint: undefined, part: undefined });
  return { ...columns, fields: { coordinates: lacking ? 2 : 3, confidence }, values, rowPerJoint };
}
