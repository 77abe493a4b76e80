/** A table that is read as it comes, a frame at a time, with the column logic of files and in constant memory. */
import { InputError } from '../../../common/errors.js';
import type { Observer } from '../../../common/progress.js';
import { decodeLines } from '../../../common/text.js';
import type { Clip } from '../../dataset.js';
import { doubtNotice } from '../../doubt.js';
import type { Graph } from '../../graphs/graph.js';
import { placesOf, reorderJoints } from '../../graphs/joint-order.js';
import { orderFor } from '../../graphs/named-graph.js';
import { clipOfTracks } from '../bodies.js';
import { widthOf } from '../clip.js';
import type { ReadOptions } from '../options.js';
import type { RowCursor } from './cursor.js';
import type { TableLayout } from './layout.js';
import { Layouts } from './layouts.js';
import { countJoints, jointNamesOf, jointPlaces, placed } from './poses.js';
import { readTable, type Table } from './table.js';
import { type TableTake, TableTakes, type TakeBody, type TakeFrame } from './takes.js';
import { type Clock, clockOf, secondsOf } from './times.js';

export interface StreamedFrame {
  /** The table's own, or else counted from 0. */
  number: number;
  seconds?: number;
  /** Where a column names the clips. */
  recording?: string;
  /** Whether the last channel is a confidence. */
  confidence: boolean;
  /** Clips of one frame and one person; none if nobody is shown. Without `track`, they are not told apart. */
  bodies: { track?: string; clip: Clip }[];
}

export interface TableStreamOptions extends ReadOptions, Observer {
  graph?: Graph | 'inferred';
  /** With this listener, a row that cannot be read is left out, and the stream goes on. */
  onBadRow?: (error: InputError) => void;
}

/** The rows of numbers that are awaited before the columns are settled: of a row a frame, and of a row a joint. */
const [WIDE_ROWS, NARROW_ROWS] = [4, 100];
const WIDE_FROM = 10;
const MAX_WAITING_LINES = 100_000;

class FrameReader {
  private readonly layout: TableLayout;
  private readonly takes: TableTakes;
  private readonly clock: Clock | undefined;
  private readonly firstTimes = new WeakMap<TableTake, number>();
  private open: { take: TableTake; frame: TakeFrame; sent: boolean } | undefined;
  private joints: { count: number; places: number[]; naming: Clip['naming'] } | undefined;

  constructor(
    readonly table: Table,
    private readonly options: TableStreamOptions,
  ) {
    const joints = typeof options.graph === 'object' ? options.graph.joints : options.joints;
    const layouts = new Layouts({ ...options, joints }, (_, source, { taken, others }) =>
      options.onNotice?.(doubtNotice(source, taken, others)),
    );
    this.layout = { ...layouts.of(table), label: undefined };
    this.clock = clockOf(table, this.layout.time);
    if (this.clock?.guessed)
      options.onNotice?.(`${table.source}: its times are taken to be ${this.clock.guessed}, by their steps`);
    this.takes = new TableTakes(table, this.layout, { whole: true, byPerson: false });
  }

  /** The frames that these rows complete. */
  push(rows: RowCursor): StreamedFrame[] {
    const frames: StreamedFrame[] = [];
    while (this.unlessBad(() => rows.next())) this.unlessBad(() => this.addRow(rows, frames));
    this.takes.all.length = 0;
    return frames;
  }

  /** Undefined where the work met a bad row that is to be left out. */
  unlessBad<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!this.options.onBadRow || !(error instanceof InputError)) throw error;
      this.options.onBadRow(error);
      return undefined;
    }
  }

  private addRow(row: RowCursor, frames: StreamedFrame[]): void {
    const take = this.takes.add(row, false);
    if (!take?.last) return;
    if (take.last !== this.open?.frame) {
      frames.push(...(this.unlessBad(() => this.flush()) ?? []));
      // Frames that were sent are forgotten.
      Object.assign(take, { frames: [], byKey: undefined });
      this.open = { take, frame: take.last, sent: false };
    }
    if (!this.layout.rowPerJoint && this.layout.person === undefined) frames.push(...this.flush());
    // Of a frame that comes again and again, only what tells that it was seen is kept.
    if (this.open.sent) take.last.bodies.splice(1);
  }

  flush(): StreamedFrame[] {
    if (!this.open || this.open.sent) return [];
    this.open.sent = true;
    const { take, frame } = this.open;
    const { layout, clock } = this;
    const first = this.firstTimes.get(take) ?? frame.time;
    this.firstTimes.set(take, first);
    const numbered = layout.frame !== undefined && layout.frame !== layout.time && Number.isFinite(Number(frame.key));
    const bodies = frame.bodies
      .filter(({ shown }) => shown)
      .flatMap((body, at, all) => {
        const clip = this.clipOf(frame, body);
        const repeated = !layout.hands && all.findIndex(({ person }) => person === body.person) < at;
        return clip && !repeated ? [{ ...(body.person && !layout.hands && { track: body.person }), clip }] : [];
      });
    return [
      {
        number: numbered ? Number(frame.key) : take.count - 1 - Number(take.last !== frame),
        ...(clock && Number.isFinite(frame.time) && { seconds: secondsOf(frame.time, first, clock) }),
        ...(take.name && { recording: take.name }),
        confidence: layout.fields.confidence && layout.fields.coordinates === 2,
        bodies,
      },
    ];
  }

  /** With a row for each joint, the joints are those that have been named so far. */
  private settle(frame: TakeFrame): NonNullable<FrameReader['joints']> {
    const { layout, table, takes } = this;
    const seen = [...takes.jointNumbers.keys()].map(String);
    const places = jointPlaces(seen, layout.joints);
    const listed = jointNamesOf(layout, seen, places);
    const naming = listed && { names: orderFor(listed, this.options.graph).names, listed };
    return { count: countJoints([frame], layout, places, table.source), places, naming };
  }

  private clipOf(frame: TakeFrame, body: TakeBody): Clip | undefined {
    const { layout, table } = this;
    if (!this.joints || this.joints.places.length < this.takes.jointNumbers.size) this.joints = this.settle(frame);
    const { count, places, naming } = this.joints;
    if (layout.rowPerJoint && layout.joint === undefined && body.joints !== count) {
      throw new InputError(`${table.source}: expected ${count} rows for each frame, got ${body.joints} for one`);
    }
    const track = new Map([[0, placed(body.pose, places, count, widthOf(layout.fields))]]);
    const recording = { source: table.source, frames: 1, joints: count, fields: layout.fields };
    const { channels, values, recordedFrames } = clipOfTracks([track], recording, 1, 'given');
    if (recordedFrames === 0) return undefined;
    const clip = { channels, frames: 1, joints: count, persons: 1, values };
    const order = naming?.listed.length === count && placesOf(naming.names, naming.listed);
    return order ? { ...reorderJoints(clip, order), naming } : clip;
  }
}

/** Whether the text has enough rows of numbers to tell what its columns are. */
function isEnough(lines: readonly string[]): boolean {
  const counts = lines.map((line) => line.match(/\d[,;\t |"]+-?\.?\d/g)?.length ?? 0);
  const wide = counts.filter((count) => count >= WIDE_FROM).length;
  return wide > WIDE_ROWS || counts.filter(Boolean).length >= NARROW_ROWS;
}

/** Where bad rows are left out, so is one that was torn within quotes, which would swallow the rows after it. */
function withoutOpenQuotes(text: string, firstLine: number, source: string, { onBadRow }: TableStreamOptions): string {
  if (!onBadRow || !text.includes('"')) return text;
  const lines = text.split('\n').map((line, at) => {
    if (line.split('"').length % 2 === 1) return line;
    onBadRow(new InputError(`${source}: line ${firstLine + at}: a quote is not closed`));
    return '';
  });
  return lines.join('\n');
}

export async function* streamTable(
  input: AsyncIterable<Uint8Array>,
  source: string,
  options: TableStreamOptions = {},
): AsyncGenerator<StreamedFrame> {
  let stream: FrameReader | undefined;
  let waiting = '';
  let line = 1;
  const begin = () => {
    const table = readTable(waiting, source);
    if (table.sample.length === 0) throw new InputError(`${source}: has a header but no rows`);
    return new FrameReader(table, options);
  };
  for await (const given of decodeLines(input, source)) {
    const firstLine = line;
    const text = withoutOpenQuotes(given, firstLine, source, options);
    line += text.split('\n').length - 1;
    if (stream) {
      // Line by line, a row that cannot even be split into cells spoils no other.
      for (const [at, part] of (options.onBadRow ? text.split('\n') : [text]).entries()) {
        yield* stream.push(stream.table.rows({ text: part, firstLine: firstLine + at }));
      }
    } else {
      waiting += text;
      if (line < MAX_WAITING_LINES && !isEnough(waiting.split('\n').slice(-2 * NARROW_ROWS))) continue;
      stream = begin();
      yield* stream.push(stream.table.rows());
    }
  }
  if (!stream) {
    stream = begin();
    yield* stream.push(stream.table.rows());
  }
  yield* stream.unlessBad(stream.flush.bind(stream)) ?? [];
}
