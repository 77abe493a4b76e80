/** Gathers a table's rows into bodies, frames and takes. A take is what becomes a clip, or a recording of several people. */
import { classKey } from '../../labels/labels.js';
import type { Cursor } from './cursor.js';
import type { Layout } from './layout.js';
import { RowReader } from './row-reader.js';
import type { Table } from './table.js';
import { timeOf } from './times.js';

/** A body in a frame: its fields, joint by joint. With a row for each joint, `joints` tells which they are. */
export interface Body {
  person: string;
  label: string;
  values: number[] | Float32Array;
  joints: number[];
  highest: number;
}

export interface Frame {
  key: string;
  /** In the unit of the table's column. */
  time: number;
  label: string;
  /** A person may come more than once. */
  bodies: Body[];
}

export interface Take {
  name: string;
  label: string;
  split: string;
  subject: string;
  camera: string;
  /** The one person that it follows, where people have labels of their own. */
  person: string | undefined;
  frames: Map<string, Frame>;
  last: Frame | undefined;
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

const NO_JOINTS: number[] = [];
const POOLED_VALUES = 2 ** 16;

export class Takes {
  readonly all: Take[] = [];
  /** A number for each joint's name, in the order of first sight. */
  readonly jointNumbers = new Map<string, number>();
  /** Whether two people had different labels in one frame. */
  labelsDiffer = false;
  readonly reader: RowReader;
  private readonly named = new Map<string, Take>();
  /** The take of the row before, for each person if they are kept apart. */
  private readonly current = new Map<string, Take>();
  private pool = new Float32Array(0);
  private pooled = 0;
  private rows = 0;

  constructor(
    table: Table,
    private readonly layout: Layout,
    private readonly cutting: Cutting,
  ) {
    this.reader = new RowReader(table, layout);
  }

  /** Returns the take that the row went into, whose last frame holds it. */
  add(row: Cursor, mayEnd = true): Take | undefined {
    const { layout, reader } = this;
    if (!reader.read(row, mayEnd)) return undefined;
    const person = reader.key(row, layout.person);
    const { given } = this.cutting;
    const group = given ? Math.floor(this.rows++ / given.rows) : 0;
    const label = given ? given.labels[group] : reader.key(row, layout.label);
    let name = given && given.rows > 1 ? String(group + 1) : '';
    for (const column of layout.clip)
      name = column === layout.clip[0] ? row.cell(column) : `${name}/${row.cell(column)}`;
    let take = this.takeFor(row, name, label, person);

    const joint = this.jointOf(row);
    let key = layout.frame === undefined ? (take.last?.key ?? '0') : reader.key(row, layout.frame);
    if (!key) throw reader.fault(row, 'has no frame number');
    let frame = take.last?.key === key ? take.last : take.frames.get(key);
    let body = frame?.bodies.findLast((one) => one.person === (layout.bodies?.[0] ?? person));
    if (body && this.isComplete(body, joint)) {
      body = undefined;
      if (layout.stills || (layout.frame !== undefined && frame !== take.last)) {
        take = this.start(row, name, label || take.label, person);
        frame = undefined;
      } else if (layout.frame === undefined) [key, frame] = [String(take.count), undefined];
    }
    if (!frame) {
      frame = { key, time: layout.time === undefined ? Number.NaN : timeOf(row, layout.time), label, bodies: [] };
      take.frames.set(key, frame);
      take.count++;
    }
    take.last = frame;
    frame.label ||= label;
    if (layout.rowPerJoint)
      this.addJoint(row, frame, body ?? { person, label, values: [], joints: [], highest: -1 }, joint);
    else this.addBodies(frame, person, label);
    return take;
  }

  private takeFor(row: Cursor, name: string, label: string, person: string): Take {
    const { whole, byPerson } = this.cutting;
    const before = this.current.get(byPerson ? person : '');
    // A row with no label, as where nobody was detected, stays with its clip.
    if (
      before?.name === name &&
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
    const known = name ? this.named.get(this.keyOf(name, label, person)) : undefined;
    if (!known) return this.start(row, name, label, person);
    this.current.set(byPerson ? person : '', known);
    return known;
  }

  private keyOf(name: string, label: string, person: string): string {
    return `${name}\0${this.cutting.whole ? '' : classKey(label)}\0${this.cutting.byPerson ? person : ''}`;
  }

  private start(row: Cursor, name: string, label: string, person: string): Take {
    const { byPerson } = this.cutting;
    const [split, subject, camera] = [this.layout.split, this.layout.subject, this.layout.camera].map((column) =>
      this.reader.key(row, column),
    );
    const take = {
      name,
      label,
      split,
      subject,
      camera,
      person: byPerson ? person : undefined,
      frames: new Map(),
      last: undefined,
      count: 0,
    };
    if (name) this.named.set(this.keyOf(name, label, person), take);
    this.current.set(byPerson ? person : '', take);
    this.all.push(take);
    return take;
  }

  /** Undefined without a column of joints, and for joint -1, which stands for a frame that shows nobody. */
  private jointOf(row: Cursor): number | undefined {
    const own = this.reader.key(row, this.layout.joint);
    if (own === '' || own === '-1') return undefined;
    const part = this.reader.key(row, this.layout.part);
    const name = part ? `${part} ${own}` : own;
    const known = this.jointNumbers.get(name);
    if (known === undefined) this.jointNumbers.set(name, this.jointNumbers.size);
    return known ?? this.jointNumbers.size - 1;
  }

  private isComplete(body: Body, joint: number | undefined): boolean {
    if (!this.layout.rowPerJoint) return true;
    if (joint === undefined) return body.joints.length === this.layout.joints;
    return joint <= body.highest && body.joints.includes(joint);
  }

  private addJoint(row: Cursor, frame: Frame, body: Body, joint: number | undefined): void {
    const { values } = this.reader;
    if (joint === undefined && this.layout.joint !== undefined) {
      if (values.some(Number.isFinite)) throw this.reader.fault(row, 'has coordinates but names no joint');
      return;
    }
    if (body.joints.length === 0) frame.bodies.push(body);
    if (Array.isArray(body.values)) for (let field = 0; field < values.length; field++) body.values.push(values[field]);
    body.joints.push(joint ?? body.joints.length);
    body.highest = Math.max(body.highest, joint ?? 0);
  }

  private addBodies(frame: Frame, person: string, label: string): void {
    const { values } = this.reader;
    if (this.pooled + values.length > this.pool.length) {
      this.pool = new Float32Array(Math.max(values.length, Math.min(POOLED_VALUES, 4 * this.pool.length)));
      this.pooled = 0;
    }
    this.pool.set(values, this.pooled);
    const { bodies = [person] } = this.layout;
    for (const name of bodies) {
      const own = this.pool.subarray(this.pooled, this.pooled + values.length / bodies.length);
      this.pooled += own.length;
      frame.bodies.push({ person: name, label, values: own, joints: NO_JOINTS, highest: -1 });
    }
  }
}
