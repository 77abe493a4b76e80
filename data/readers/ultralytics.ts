/**
 * What Ultralytics' `save_txt` writes: a file for each frame, VIDEO_12.txt, with a line for each body.
 *
 *   class, box (centre x, centre y, width, height), each joint's x, y and perhaps confidence, [box confidence], [track]
 */
import { chunks, range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { decodeText } from '../../common/text.js';
import { contentOf, type DataFile } from '../storage/listing.js';
import { type FrameFiles, frameNumberOf, groupFrames } from './frame-files.js';
import type { Reader } from './reader.js';
import { readTables } from './table/clips.js';
import { type Grid, gridOf } from './table/grid.js';

const LEAD = 5;
const COCO_JOINTS = 17;
const MIN_JOINTS = 4;
/** Ultralytics keeps at most 300 bodies in a frame. */
const MAX_BYTES = 300_000;
const PROBED_FILES = 8;

interface Shape {
  joints: number;
  width: number;
}

async function linesOf(file: DataFile): Promise<number[][]> {
  const lines = decodeText(await contentOf(file), file.path).split('\n');
  return lines.filter((line) => line.trim()).map((line) => line.trim().split(/\s+/).map(Number));
}

function isDetection([kind, ...rest]: number[]): boolean {
  return (
    Number.isInteger(kind) && rest.every(Number.isFinite) && rest.slice(0, 4).every((value) => value > 0 && value <= 1)
  );
}

function liesInBox([, x, y, boxWidth, boxHeight, ...rest]: number[], { joints, width }: Shape): boolean {
  const points = chunks(rest.slice(0, joints * width), width).filter(([own]) => own !== 0);
  const inside = points.filter(
    (point) => Math.abs(point[0] - x) <= 0.6 * boxWidth && Math.abs(point[1] - y) <= 0.6 * boxHeight,
  );
  return inside.length > 0.8 * points.length;
}

/** COCO's joints are known by their number, and any others by lying in the box. */
function shapeOf(line: number[]): Shape | undefined {
  if (!isDetection(line)) return undefined;
  const extras = [0, 1, 2].filter((extra) => extra < 2 || Number.isInteger(line.at(-1)));
  const shapes = [3, 2]
    .flatMap((width) => extras.map((extra) => ({ joints: (line.length - LEAD - extra) / width, width })))
    .filter(({ joints }) => Number.isInteger(joints) && joints >= MIN_JOINTS);
  return shapes.find(({ joints }) => joints === COCO_JOINTS) ?? shapes.find((shape) => liesInBox(line, shape));
}

async function firstShape(files: readonly DataFile[]): Promise<Shape | undefined> {
  for (const file of files.filter(({ size }) => size > 0).slice(0, PROBED_FILES)) {
    const [line] = file.size <= MAX_BYTES ? await linesOf(file) : [];
    if (line) return shapeOf(line);
  }
  return undefined;
}

async function tableOf({ frames }: FrameFiles, { joints, width }: Shape): Promise<Grid> {
  const rows: { frame: number; kind?: number; track?: number; values: number[] }[] = [];
  for (const [index, file] of frames.entries()) {
    const frame = frameNumberOf(file) ?? index;
    const lines = await linesOf(file);
    if (lines.length === 0) rows.push({ frame, values: [] });
    for (const [at, line] of lines.entries()) {
      const extras = line.slice(LEAD + joints * width);
      if (line.length < LEAD + joints * width || extras.length > 2 || !line.every(Number.isFinite)) {
        throw new InputError(
          `${file.path}: line ${at + 1}: expected a class, a box and ${joints} joints of ${width} numbers`,
        );
      }
      const track = Number.isInteger(extras.at(-1)) ? extras.at(-1) : undefined;
      rows.push({ frame, kind: line[0], track, values: line.slice(LEAD, LEAD + joints * width) });
    }
  }
  const tracked = rows.filter(({ track }) => track !== undefined).length > rows.length / 2;
  const classed = rows.some(({ kind }) => kind);
  const names = range(joints).flatMap((joint) => [...'xyc'.slice(0, width)].map((field) => field + joint));
  const lead = <Cell>(track: Cell, kind: Cell) => [...(tracked ? [track] : []), ...(classed ? [kind] : [])];
  const table = rows.map(({ frame, kind, track, values }) => [frame, ...lead(track, kind), ...values]);
  return gridOf(['frame', ...lead('track', 'detected_class'), ...names], table);
}

export const ultralytics: Reader = {
  extensions: ['.txt'],
  async fits(file, files) {
    if (!/\d\.txt$/i.test(file.name) || file.size > MAX_BYTES) return false;
    const lines = await linesOf(file).catch(() => []);
    // A recording in one file repeats one body, line after line.
    const isFrame = lines.length < 12 || files.length > lines.length;
    return isFrame && lines.every(isDetection) && (await firstShape(files)) !== undefined;
  },
  async read(files, job) {
    const own = files.filter(({ name }) => /\.txt$/i.test(name));
    const shape = (await firstShape(own)) ?? { joints: COCO_JOINTS, width: 3 };
    const description = await readTables(groupFrames(own, job.rootName), job, 'ultralytics', async (clip) => [
      { content: await tableOf(clip, shape) },
    ]);
    return { ...description, graphs: ['coco-17'] };
  },
};
