/**
 * Which column holds what, in a table whose header names its coordinates.
 *
 *   a row a frame:  frame, x0, y0, z0, x1, y1, z1, …
 *   a row a joint:  frame, joint, x, y, z
 */
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import type { Doubt } from '../../doubt.js';
import { listNames } from '../../labels/labels.js';
import type { Fields } from '../clip.js';
import type { RowCandidate } from '../flat/choose.js';
import { FROM_PATH, isTransposed, type ReadOptions } from '../options.js';
import {
  type Columns,
  type Field,
  faceMeshIn,
  findColumns,
  misspeltColumn,
  orderJoints,
  parseName,
  plainName,
} from './names.js';
import { isNumber } from './numbers.js';
import type { Table } from './table.js';

export interface TableLayout extends Columns {
  fields: Fields;
  /** The columns of each joint's fields, joint by joint and body by body; of the one joint, with a row for each. */
  values: number[];
  rowPerJoint: boolean;
  /** With a row for each joint: how many there are, where that is known beforehand. */
  joints?: number;
  /** The joints as the header names them, in the order of `values`. */
  names?: string[];
  /** The names of the bodies, where each row holds several. */
  bodies?: string[];
  /** Whether the persons are one person's hands. */
  hands?: boolean;
  /** Whether each row is a clip. */
  stills?: boolean;
  withoutFace?: boolean;
}

export interface LayoutChoice {
  layout: TableLayout;
  doubt?: Doubt;
  candidate?: RowCandidate;
}

type JointColumns = Map<string, Partial<Record<Field, number>>>;

export const LABEL_WORDS = ['label', 'class', 'activity', 'gesture', 'target'];
const BODY = /^(?:person|p|body|player|dancer|animal|mouse|individual|skeleton|hand) \d+ (?=\S)/;

/** The columns that the header names, with the label's column as the user chose it. */
export function namedColumns({ header, source, sample }: Table, { labelFrom }: ReadOptions): Columns {
  const columns = findColumns(header ?? []);
  columns.label ??= misspeltColumn(header ?? [], LABEL_WORDS);
  // A name that is new on every row is that of a video's image, unless the rows are labelled still poses.
  const neverRepeats = (column: number) =>
    sample.length > 1 && new Set(sample.map((row) => row.cell(column))).size === sample.length;
  if (columns.frame === undefined ? columns.label === undefined : neverRepeats(columns.frame)) {
    columns.clip = columns.clip.filter((column) => !neverRepeats(column));
  }
  for (const role of ['subject', 'camera'] as const) {
    if (columns[role] !== undefined && sample.length > 2 && neverRepeats(columns[role])) columns[role] = undefined;
  }
  if (labelFrom === undefined || FROM_PATH.includes(labelFrom)) return columns;
  const exact = header?.findIndex((name) => plainName(name) === plainName(labelFrom)) ?? -1;
  const label = exact >= 0 ? exact : (misspeltColumn(header ?? [], [plainName(labelFrom)]) ?? -1);
  if (label >= 0) return { ...columns, label, clip: columns.clip.filter((column) => column !== label) };
  const others = header?.filter((name) => name && !parseName(name) && !isNumber(name)) ?? [];
  throw new InputError(
    `${source}: has no column ${excerpt(labelFrom)} for --label-from; choose folder, file${others.length ? `, ${listNames(others)}` : ''}`,
  );
}

/** "Snoutx" beside "Snouty" is an x, though no skeleton has a snout. */
function unglued(header: readonly string[]): string[] {
  const all = new Set(header.map((name) => name.toLowerCase()));
  return header.map((name) => {
    const [, joint, axis] = /^(.*\p{L})([xyz])$/iu.exec(name) ?? [];
    const paired = axis && [...'xy'].every((own) => all.has(joint.toLowerCase() + own));
    return paired && !parseName(name) && !/(box|m(in|a)|cent(er|re)|^[a-z])$/i.test(joint) ? `${joint} ${axis}` : name;
  });
}

/** Each joint's columns, by the rest of their names. A name that comes again, as in x,y,x,y, starts another joint. */
function jointColumns(header: readonly string[]): JointColumns {
  const joints: JointColumns = new Map();
  header.forEach((name, column) => {
    const parsed = parseName(name);
    if (!parsed) return;
    let key = parsed.joint;
    while (joints.get(key)?.[parsed.field] !== undefined) key += '+';
    joints.set(key, { ...joints.get(key), [parsed.field]: column });
  });
  return joints;
}

/**
 * The joints of each body, where a row holds several with the same joints: DeepLabCut's individuals, names that start
 * as in "person1_nose_x", or as many as the user's number of joints makes.
 */
function splitBodies(joints: JointColumns, { owners }: Table, count: number | undefined): Map<string, JointColumns> {
  const one = new Map([['', joints]]);
  if (count === joints.size) return one;
  const bodies = new Map<string, JointColumns>();
  for (const [key, columns] of joints) {
    const body = owners?.[columns.x ?? 0] ?? BODY.exec(key)?.[0] ?? '';
    const name = owners ? key.replace(/\++$/, '') : key.slice(body.length);
    // DeepLabCut keeps the points of the arena under "single".
    if (body !== 'single') bodies.set(body.trim(), (bodies.get(body.trim()) ?? new Map()).set(name, columns));
  }
  const [first] = bodies.values();
  const alike = [...bodies.values()].every(
    (own) => own.size === first.size && [...own.keys()].every((name) => first.has(name)),
  );
  if (alike && (owners ? bodies.size > 0 : bodies.size > 1 && first.size > 1)) return bodies;
  if (count === undefined || joints.size !== 2 * count) return one;
  const all = [...joints.values()];
  const half = (body: number): [string, JointColumns] => [
    String(body + 1),
    new Map(all.slice(body * count, (body + 1) * count).map((columns, joint) => [String(joint), columns])),
  ];
  return new Map([half(0), half(1)]);
}

/** Undefined if the header names no coordinates. */
export function namedLayout(table: Table, options: ReadOptions): LayoutChoice | undefined {
  const { header = [], source, sample } = table;
  const plainly = jointColumns(header);
  const glued = jointColumns(unglued(header));
  const all = glued.size > 2 * plainly.size ? glued : plainly;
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

  const face = faceMeshIn([...complete.keys()], options.joints);
  for (const joint of face) complete.delete(joint);

  const rowPerJoint = complete.size === 1 || (columns.joint !== undefined && complete.size <= 3);
  const bodies = rowPerJoint ? new Map([['', complete]]) : splitBodies(complete, table, options.joints);
  const [first] = bodies.values();
  const names = rowPerJoint ? [complete.has('') ? '' : [...complete.keys()][0]] : orderJoints([...first.keys()]);
  const joints = [...bodies.values()].flatMap((body) => names.map((name) => body.get(name) ?? {}));
  const lacking = joints.find(({ z }) => z === undefined);
  if (lacking && joints.some(({ z }) => z !== undefined)) {
    throw new InputError(`${source}: column ${excerpt(header[lacking.x ?? 0])} has no z beside it, as other joints do`);
  }
  if (rowPerJoint) joints[0].confidence ??= all.get('')?.confidence;
  const confidence = joints.every((joint) => joint.confidence !== undefined);
  const order: Field[] = isTransposed(options) ? ['y', 'x', 'z', 'confidence'] : ['x', 'y', 'z', 'confidence'];
  const values = joints.flatMap((joint) =>
    order.flatMap((field) => (field === 'confidence' && !confidence ? [] : (joint[field] ?? []))),
  );

  // "id" and "name" take their meaning from the table: they tell joints apart, or else clips if a value comes again.
  const vague = header.findIndex((name) => /^(id|name|idx|index)$/.test(plainName(name)));
  const repeats = vague >= 0 && new Set(sample.map((row) => row.cell(vague))).size < sample.length;
  const inRuns = repeats && sample[0].cell(vague) === sample[1].cell(vague);
  if (inRuns && columns.clip.length === 0 && (rowPerJoint || !sharesFrames(table, columns.frame, vague)))
    columns.clip = [vague];
  else if (rowPerJoint && vague >= 0 && !inRuns && (repeats || columns.frame === undefined)) columns.joint ??= vague;
  else if (!rowPerJoint && repeats && sharesFrames(table, columns.frame, vague)) {
    columns.person ??= vague;
  }
  // Times may be too coarse to differ, so they number the frames only where rows must be grouped.
  if (rowPerJoint || columns.person !== undefined) columns.frame ??= columns.time;
  if (!rowPerJoint) Object.assign(columns, { joint: undefined, part: undefined });
  const layout: TableLayout = {
    ...columns,
    fields: { coordinates: lacking ? 2 : 3, confidence },
    values,
    rowPerJoint,
    withoutFace: face.size > 0,
    joints: options.joints,
    names: rowPerJoint ? undefined : names,
    bodies: bodies.size > 1 ? [...bodies.keys()] : undefined,
    hands: /^hand/i.test(header[columns.person ?? -1] ?? '') || (bodies.size > 1 && names.length === 21),
  };
  if (rowPerJoint || names.length !== 42 || options.joints !== undefined) return { layout };
  const others = [{ args: ['--joints', '21'], meaning: 'two hands, each a body' }];
  return { layout, doubt: { taken: 'read its 42 joints as one body', others } };
}

/** Whether neighbouring rows have one frame number and differ in `column`, as the people of a frame do. */
function sharesFrames({ sample }: Table, frame: number | undefined, column: number): boolean {
  const differs = (at: number, own: number) => sample[at].cell(own) !== sample[at + 1].cell(own);
  return frame !== undefined && sample.slice(1).some((_, at) => !differs(at, frame) && differs(at, column));
}
