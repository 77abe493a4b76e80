/** Gathers a table's rows into bodies, frames and takes. A take is what becomes a clip, or a recording of several people. */
import { classKey, labelText } from '../../labels/labels.js';
import { checkClipSize } from '../clip.js';
import type { RowCursor } from './cursor.js';
import type { TableLayout } from './layout.js';
import { type CellKey, RowReader } from './row-reader.js';
import type { Table } from './table.js';
import { timeOf } from './times.js';

/** A body in a frame. With a row for each joint, its pose has the joints in the order of their first sight. */
export interface TakeBody {
  person: string;
  label: string;
  pose: Float32Array;
  /** Whether any of its cells holds a number. */
  shown: boolean;
  /** The joints that have had their row: all below this number, and those in `later`. */
  joints: number;
  later: Set<number> | undefined;
}

export interface TakeFrame {
  key: CellKey;
  /** In the unit of the table's column. */
  time: number;
  label: string;
  /** A person may come more than once. */
  bodies: TakeBody[];
}

export interface TableTake {
  name: string;
  label: string;
  split: string;
  subject: string;
  camera: string;
  /** The one person that it follows, where people have labels of their own. */
  person: string | undefined;
  frames: TakeFrame[];
  /** Made once a frame's number does not rise. */
  byKey: Map<CellKey, TakeFrame> | undefined;
  last: TakeFrame | undefined;
  /** The frames so far. */
  count: number;
}

export interface Cutting {
  /** Whether a change of label leaves the take going. */
  whole: boolean;
  byPerson: boolean;
  /** Labels from another file, each for this many rows. */
  given?: { labels: string[]; rows: number };
}

const NOBODY: TakeBody[] = [];
const POOLED_VALUES = 2 ** 16;

function findFrame(take: TableTake, key: CellKey): TakeFrame | undefined {
  const { last } = take;
  if (!last || last.key === key) return last;
  if (!take.byKey && typeof key === 'number' && typeof last.key === 'number' && key > last.key) return undefined;
  take.byKey ??= new Map(take.frames.map((frame) => [frame.key, frame]));
  return take.byKey.get(key);
}

function lastBodyOf({ bodies }: TakeFrame, person: string): TakeBody | undefined {
  for (let at = bodies.length - 1; at >= 0; at--) if (bodies[at].person === person) return bodies[at];
  return undefined;
}

function holdsNumber(values: Float32Array): boolean {
  for (let at = 0; at < values.length; at++) if (Number.isFinite(values[at])) return true;
  return false;
}

export class TableTakes {
  readonly all: TableTake[] = [];
  /** A number for each joint's name, in the order of first sight. */
  readonly jointNumbers = new Map<CellKey, number>();
  /** Whether two people had different labels in one frame. */
  labelsDiffer = false;
  readonly reader: RowReader;
  private readonly named = new Map<string, TableTake>();
  /** The take of the row before, for each person if they are kept apart. */
  private readonly current = new Map<string, TableTake>();
  private pool = new Float32Array(0);
  private pooled = 0;
  private rows = 0;
  /** With a row for each joint, the most values that a body has had. */
  private poseLength = 0;

  constructor(
    private readonly table: Table,
    private readonly layout: TableLayout,
    private readonly cutting: Cutting,
  ) {
    this.reader = new RowReader(table, layout);
  }

  /** Returns the take that the row went into, whose last frame holds it. */
  add(row: RowCursor, mayEnd = true): TableTake | undefined {
    const { layout, reader } = this;
    if (!reader.read(row, mayEnd)) return undefined;
    const person = reader.text(row, layout.person);
    const { given } = this.cutting;
    const group = given ? Math.floor(this.rows++ / given.rows) : 0;
    const label = given ? given.labels[group] : labelText(reader.text(row, layout.label));
    let name = given && given.rows > 1 ? String(group + 1) : '';
    for (const column of layout.clip)
      name = column === layout.clip[0] ? row.cell(column) : `${name}/${row.cell(column)}`;
    let take = this.takeFor(row, name, label, person);

    const joint = this.jointOf(row);
    let key = layout.frame === undefined ? (take.last?.key ?? 0) : reader.key(row, layout.frame);
    if (key === '') throw reader.fault(row, 'has no frame number');
    let frame = findFrame(take, key);
    let body = frame && lastBodyOf(frame, layout.bodies?.[0] ?? person);
    if (body && this.isComplete(body, joint)) {
      body = undefined;
      if (layout.stills || (layout.frame !== undefined && frame !== take.last)) {
        take = this.start(row, name, label || take.label, person);
        frame = undefined;
      } else if (layout.frame === undefined) {
        key = take.count;
        frame = undefined;
      }
    }
    if (!frame) {
      frame = { key, time: layout.time === undefined ? Number.NaN : timeOf(row, layout.time), label, bodies: NOBODY };
      take.frames.push(frame);
      take.byKey?.set(key, frame);
      take.count++;
    }
    take.last = frame;
    frame.label ||= label;
    if (!layout.rowPerJoint) this.addBodies(frame, person, label);
    else if (joint !== undefined || layout.joint === undefined) {
      this.addJoint(body ?? this.addBody(frame, person, label, this.room(this.poseLength)), joint);
    } else if (holdsNumber(reader.values)) throw reader.fault(row, 'has coordinates but names no joint');
    return take;
  }

  private takeFor(row: RowCursor, name: string, label: string, person: string): TableTake {
    const { whole, byPerson } = this.cutting;
    const before = this.current.get(byPerson ? person : '');
    // A row with no label, as where nobody was detected, stays with its clip.
    const { reader, layout } = this;
    const sameView =
      before?.subject === reader.text(row, layout.subject) && before.camera === reader.text(row, layout.camera);
    if (
      before?.name === name &&
      sameView &&
      (whole || !label || label === before.label || classKey(label) === classKey(before.label))
    ) {
      return before;
    }
    const { last, label: other } = before ?? {};
    if (
      before?.name === name &&
      other &&
      this.layout.person !== undefined &&
      last?.bodies.every((body) => body.person !== person)
    ) {
      this.labelsDiffer ||= this.layout.frame === undefined || last.key === this.reader.key(row, this.layout.frame);
    }
    // Without a name, a take goes on only where the rows of several subjects or cameras take turns.
    const resumes = name || (!sameView && layout.frame !== undefined);
    const known = resumes ? this.named.get(this.keyOf(row, name, label, person)) : undefined;
    if (!known) return this.start(row, name, label, person);
    this.current.set(byPerson ? person : '', known);
    return known;
  }

  private keyOf(row: RowCursor, name: string, label: string, person: string): string {
    const { whole, byPerson } = this.cutting;
    const view = [this.layout.subject, this.layout.camera].map((column) => this.reader.text(row, column));
    return [name, ...view, whole ? '' : classKey(label), byPerson ? person : ''].join('\0');
  }

  private start(row: RowCursor, name: string, label: string, person: string): TableTake {
    const { byPerson } = this.cutting;
    const [split, subject, camera] = [this.layout.split, this.layout.subject, this.layout.camera].map((column) =>
      this.reader.text(row, column),
    );
    const take = {
      name,
      label,
      split,
      subject,
      camera,
      person: byPerson ? person : undefined,
      frames: [],
      byKey: undefined,
      last: undefined,
      count: 0,
    };
    if (name || subject || camera) this.named.set(this.keyOf(row, name, label, person), take);
    this.current.set(byPerson ? person : '', take);
    this.all.push(take);
    return take;
  }

  /** Undefined without a column of joints, and for joint -1, which stands for a frame that shows nobody. */
  private jointOf(row: RowCursor): number | undefined {
    const own = this.reader.key(row, this.layout.joint);
    if (own === '' || own === -1) return undefined;
    const part = this.reader.text(row, this.layout.part);
    const name = part ? `${part} ${own}` : own;
    const known = this.jointNumbers.get(name);
    if (known === undefined) this.jointNumbers.set(name, this.jointNumbers.size);
    return known ?? this.jointNumbers.size - 1;
  }

  private isComplete(body: TakeBody, joint: number | undefined): boolean {
    if (!this.layout.rowPerJoint) return true;
    if (joint === undefined) return body.joints === this.layout.joints;
    return joint < body.joints || body.later?.has(joint) === true;
  }

  /** Zeros, cut from a larger array, as many small ones are slow to make. */
  private room(length: number): Float32Array {
    if (this.pooled + length > this.pool.length) {
      this.pool = new Float32Array(Math.max(length, Math.min(POOLED_VALUES, 4 * this.pool.length)));
      this.pooled = 0;
    }
    this.pooled += length;
    return this.pool.subarray(this.pooled - length, this.pooled);
  }

  private addBody(frame: TakeFrame, person: string, label: string, pose: Float32Array): TakeBody {
    const body = { person, label, pose, shown: false, joints: 0, later: undefined };
    if (frame.bodies === NOBODY) frame.bodies = [body];
    else frame.bodies.push(body);
    return body;
  }

  private addJoint(body: TakeBody, joint = body.joints): void {
    const { values } = this.reader;
    const start = joint * values.length;
    if (start >= body.pose.length) {
      checkClipSize(this.table.source, 1, joint + 1, 1);
      this.poseLength = Math.max(this.poseLength, start + values.length);
      const wider = new Float32Array(this.poseLength);
      wider.set(body.pose);
      body.pose = wider;
    }
    for (let field = 0; field < values.length; field++) body.pose[start + field] = values[field];
    body.shown ||= holdsNumber(values);
    if (joint === body.joints) body.joints++;
    else body.later = (body.later ?? new Set()).add(joint);
  }

  private addBodies(frame: TakeFrame, person: string, label: string): void {
    const { values } = this.reader;
    const { bodies } = this.layout;
    const count = bodies?.length ?? 1;
    for (let at = 0; at < count; at++) {
      const pose = this.room(values.length / count);
      pose.set(bodies ? values.subarray(at * pose.length, (at + 1) * pose.length) : values);
      this.addBody(frame, bodies?.[at] ?? person, label, pose).shown = holdsNumber(pose);
    }
  }
}
