/** CSV and TSV files. A file is one clip, unless a column of clips or of labels, or a frame number that starts again, divides it. */
import { range } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { decodeText, excerpt, sortNaturally } from '../../../common/text.js';
import { classKey } from '../../labels/labels.js';
import { roleNamed } from '../../splits/split.js';
import { contentOf, type DataFile, withoutExtension } from '../../storage/listing.js';
import type { CleanClip, Description } from '../../storage/scan.js';
import { clipOfTracks } from '../bodies.js';
import { checkClipSize, type Track, widthOf } from '../clip.js';
import { DEFAULT_MAX_PERSONS, type ReadOptions } from '../options.js';
import type { Job, Reader } from '../reader.js';
import { type Layout, namedLayout } from './layout.js';
import { orderJoints } from './names.js';
import { isText, NumberReader, parseNumber } from './numbers.js';
import { positionalLayout } from './positions.js';
import { type Row, readTable, type Table } from './rows.js';

/** A body in a frame: its fields, joint by joint. With a row for each joint, `joints` tells which they are. */
interface Body {
  values: number[] | Float32Array;
  joints: number[];
}

/** The rows of one clip: bodies by frame, then by person. */
interface Take {
  name: string;
  label: string;
  split: string;
  frames: Map<string, Map<string, Body>>;
  lastFrame: string;
}

/** "3", "3.0" and "3,0" are one value. */
function keyOf(cell = ''): string {
  const number = parseNumber(cell);
  return number === undefined ? cell : Number.isNaN(number) ? '' : /^\d{16,}$/.test(cell) ? cell : String(number);
}

class Takes {
  readonly all: Take[] = [];
  /** A number for each joint's name, in the order of first sight. */
  readonly jointNumbers = new Map<string, number>();
  private readonly open = new Map<string, Take>();
  private readonly numbers: NumberReader;
  private readonly needed: number;
  private readonly width: number;
  private lastKey: string | undefined;

  constructor(
    private readonly table: Table,
    private readonly layout: Layout,
    private readonly options: ReadOptions,
  ) {
    this.numbers = new NumberReader(table.source, table.delimiter);
    this.needed = Math.max(...layout.values) + 1;
    const filled = table.sample.map(({ cells }) => cells.length).sort((left, right) => left - right);
    this.width = Math.max(this.needed, table.header?.length ?? filled[Math.floor(0.75 * filled.length)]);
    for (const row of table.rows()) this.add(row);
    this.numbers.finish();
  }

  private add(row: Row): void {
    const { layout } = this;
    const cell = (column: number | undefined) => (column === undefined ? '' : keyOf(row.cells[column]));
    const values = this.valuesOf(row);
    const name = layout.clip.map((column) => row.cells[column]).join('/');
    let take = this.open.get(this.lastKey ?? '');
    // A row with no label, as where nobody was detected, stays with its clip.
    const label = cell(layout.label) || (take?.name === name ? take.label : '');
    const key = `${name}\0${classKey(label)}`;
    take = name || key === this.lastKey ? this.open.get(key) : undefined;
    take ??= this.start(key, { name, label, split: cell(layout.split) });
    this.lastKey = key;

    const person = cell(layout.person);
    // Joint -1 stands for a frame that shows nobody.
    const jointName =
      cell(layout.joint) === '-1' ? '' : [cell(layout.part), cell(layout.joint)].filter(Boolean).join(' ');
    if (jointName && !this.jointNumbers.has(jointName)) this.jointNumbers.set(jointName, this.jointNumbers.size);
    const joint = layout.joint === undefined ? undefined : this.jointNumbers.get(jointName);
    const clashes = (body: Body | undefined) =>
      body &&
      (!layout.rowPerJoint ||
        (joint === undefined ? body.joints.length === this.options.joints : body.joints.includes(joint)));

    let frame = layout.frame === undefined ? take.lastFrame : cell(layout.frame);
    if (layout.frame !== undefined && !frame) throw this.fault(row, 'has no frame number');
    if (clashes(take.frames.get(frame)?.get(person))) {
      if (layout.frame === undefined) frame = String(take.frames.size);
      else if (!name && frame !== take.lastFrame) take = this.start(key, take);
      else {
        const what = joint === undefined ? `frame ${frame}` : `joint ${jointName} of frame ${frame}`;
        throw this.fault(
          row,
          `${what} comes twice; if these are two persons or clips, add a "person" or "clip" column`,
        );
      }
    }
    take.lastFrame = frame;
    const bodies = take.frames.get(frame) ?? new Map<string, Body>();
    take.frames.set(frame, bodies);
    if (!layout.rowPerJoint) bodies.set(person, { values: Float32Array.from(values), joints: [] });
    else if (layout.joint === undefined || joint !== undefined) {
      const body = bodies.get(person) ?? { values: [], joints: [] };
      if (Array.isArray(body.values)) body.values.push(...values);
      body.joints.push(joint ?? body.joints.length);
      bodies.set(person, body);
    } else if (values.some(Number.isFinite)) throw this.fault(row, 'has coordinates but names no joint');
  }

  private start(key: string, { name, label, split }: Pick<Take, 'name' | 'label' | 'split'>): Take {
    const take = { name, label, split, frames: new Map(), lastFrame: '0' };
    this.open.set(key, take);
    this.all.push(take);
    return take;
  }

  /** A row that stops before its first coordinate is a frame in which nobody was detected. */
  private valuesOf(row: Row): number[] {
    const { cells, line } = row;
    const { values, frame } = this.layout;
    const noDetection =
      values.every((column) => !cells[column]) && (cells.length >= this.needed || !isText(cells[frame ?? 0] ?? ''));
    if (!noDetection && (cells.length < this.needed || cells.slice(this.width).some(Boolean))) {
      const hint =
        cells.length > 1.5 * this.width && this.table.delimiter === ','
          ? '; decimal commas need ";" between cells'
          : '';
      throw this.fault(row, `expected ${this.width} cells, got ${cells.length}${hint}`);
    }
    const { header } = this.table;
    return values.map((column) =>
      this.numbers.read(cells[column] ?? '', line, () =>
        header && isText(header[column]) ? excerpt(header[column]) : column + 1,
      ),
    );
  }

  private fault({ line }: Row, cause: string): InputError {
    return new InputError(`${this.table.source}: line ${line}: ${cause}`);
  }
}

/** For each joint's number, its place in the skeleton. Numbered joints may have gaps, where one was never seen. */
function jointPlaces(names: string[], options: ReadOptions): number[] {
  if (names.length > 0 && names.every((name) => /^\d{1,4}$/.test(name))) {
    const numbers = names.map(Number);
    const [lowest, highest] = [Math.min(...numbers), Math.max(...numbers)];
    const count =
      options.joints ?? [33, 21, 25, 17, 18].find((known) => known === highest + 1 && names.length > known / 2);
    if (lowest === 0 || (lowest === 1 && highest === names.length)) {
      if (count !== undefined && highest - lowest < count) return numbers.map((number) => number - lowest);
    }
  }
  const ordered = new Map(orderJoints(names).map((name, place) => [name, place]));
  return names.map((name) => ordered.get(name) ?? 0);
}

function clipOfTake(take: Take, layout: Layout, places: number[], source: string, options: ReadOptions): CleanClip {
  const { fields } = layout;
  const width = widthOf(fields);
  let frames = [...take.frames];
  if (frames.every(([key]) => !isText(key))) frames = frames.sort(([left], [right]) => Number(left) - Number(right));
  const counts = frames.flatMap(([, bodies]) =>
    [...bodies.values()].filter(({ values }) => values.some(Number.isFinite)).map((body) => body.joints.length),
  );
  let joints = layout.values.length / width;
  if (layout.joint !== undefined) joints = Math.max(options.joints ?? 0, ...places.map((place) => place + 1));
  else if (layout.rowPerJoint) {
    joints = options.joints ?? counts[0] ?? 1;
    if (layout.frame === undefined && options.joints === undefined) {
      throw new InputError(
        `${source}: has a row for each joint, but no column of frames or joints; give the skeleton with --graph`,
      );
    }
    const other = counts.find((count) => count !== joints);
    if (other !== undefined)
      throw new InputError(`${source}: expected ${joints} rows for each frame, got ${other} for one`);
  }
  checkClipSize(source, frames.length, joints, width);
  const tracks = new Map<string, Track>();
  frames.forEach(([, bodies], frame) => {
    for (const [person, { values, joints: own }] of bodies) {
      if (!values.some(Number.isFinite)) continue;
      const pose = values instanceof Float32Array ? values : new Float32Array(joints * width);
      own.forEach((joint, row) => {
        pose.set(
          values.slice(row * width, (row + 1) * width),
          (layout.joint === undefined ? joint : places[joint]) * width,
        );
      });
      tracks.set(person, (tracks.get(person) ?? new Map()).set(frame, pose));
    }
  });
  const persons = sortNaturally([...tracks], ([person]) => person).map(([, track]) => track);
  const recording = { source, frames: frames.length, joints, fields };
  return clipOfTracks(persons, recording, options.maxPersons ?? DEFAULT_MAX_PERSONS, 'given');
}

async function readTables(files: DataFile[], { collector, options }: Job): Promise<Description> {
  await collector.each(
    files,
    ({ name }) => withoutExtension(name),
    async (file) => {
      const path = withoutExtension(file.name);
      const table = readTable(decodeText(await contentOf(file), file.path, collector.notice), file.path);
      if (table.sample.length === 0) throw new InputError(`${file.path}: has a header but no rows`);
      const layout = namedLayout(table, options) ?? positionalLayout(table, options);
      const { all, jointNumbers } = new Takes(table, layout, options);
      checkClipSize(file.path, 1, jointNumbers.size, 1);
      const places = jointPlaces([...jointNumbers.keys()], options);
      const unique = new Set(all.map(({ name }) => name)).size === all.length;
      for (const index of range(all.length)) {
        const { name, label, split } = all[index];
        const own = unique && name ? name : [label, name || index + 1].filter(Boolean).join('/');
        const id = all.length === 1 ? path : files.length === 1 && name ? own : `${path}/${own}`;
        const role = roleNamed(split);
        const tags = {
          id,
          path,
          label: layout.label === undefined ? undefined : label || null,
          ...(role && { roles: { standard: role } }),
        };
        collector.addVisible(tags, clipOfTake(all[index], layout, places, file.path, options));
      }
    },
  );
  return { format: 'csv' };
}

export const csv: Reader = { extensions: ['.csv', '.tsv', '.tab', '.txt'], read: readTables };
