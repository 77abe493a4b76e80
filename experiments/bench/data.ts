/** How fast clips are parsed, and how much memory training on a large array takes. All files are synthetic. */
import { execFile } from 'node:child_process';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { z } from 'zod';
import { product, range } from '../../common/arrays.js';
import { writeAtomic, writeJson } from '../../common/files.js';
import { packageRoot } from '../../common/package.js';
import { Random } from '../../common/random.js';
import { npyHeader } from '../../data/python/npy.js';
import type { BenchFigure } from './figure.js';
import { inScratchFolder } from './scratch.js';

const NTU_CLIP = [3, 300, 25, 2];
const CLASSES = 60;
const DISTINCT_CLIPS = 16;
const DISTINCT_POSES = 1000;
const POSE_JOINTS = 33;

/** The opening parses or scans every clip, and fills the cache. */
const measuredSchema = z.object({ openSeconds: z.number(), peakMemoryBytes: z.number() });

export type DataUsage = z.infer<typeof measuredSchema>;

/** Makes the data, then measures it in a new process with an empty cache. */
function measure(task: 'open' | 'train', make: (folder: string) => Promise<string>): Promise<DataUsage> {
  return inScratchFolder(async (folder) => {
    const script = join(packageRoot, 'dist', 'experiments', 'bench', 'data-process.js');
    const args = [script, task, await make(folder), join(folder, 'run')];
    const env = { ...process.env, CRYPTOGCN_CACHE: join(folder, 'cache') };
    const { stdout } = await promisify(execFile)(process.execPath, args, { env });
    return measuredSchema.parse(JSON.parse(stdout));
  });
}

/** 80 frames with seven digits a field, as the Kinect's recorder writes them. */
function skeletonFile(random: Random, bodies: number): string {
  const fields = (scale: number, count: number) => range(count).map(() => random.uniform(-scale, scale).toPrecision(7));
  const joint = () => [...fields(2, 3), ...fields(500, 4), ...fields(1, 4), 2].join(' ');
  const body = (index: number) => [
    `7205759403793110${index} 0 1 1 1 1 0 ${fields(1, 2).join(' ')} 2`,
    25,
    ...range(25).map(joint),
  ];
  return [80, ...range(80).flatMap(() => [bodies, ...range(bodies).flatMap(body)]), ''].join('\r\n');
}

/** Opens a folder of `.skeleton` files, a quarter of them with two bodies. The rate includes hashing and caching. */
export async function benchSkeletonParsing(files = 1000): Promise<BenchFigure[]> {
  let bytes = 0;
  const measured = await measure('open', async (folder) => {
    const texts = range(DISTINCT_CLIPS).map((index) => skeletonFile(new Random(index), index % 4 === 0 ? 2 : 1));
    const padded = (index: number) => String(index + 1).padStart(3, '0');
    await mkdir(join(folder, 'ntu'));
    for (const index of range(files)) {
      const name = `S001C001P${padded(Math.floor(index / CLASSES))}R001A${padded(index % CLASSES)}.skeleton`;
      await writeFile(join(folder, 'ntu', name), texts[index % DISTINCT_CLIPS]);
      bytes += texts[index % DISTINCT_CLIPS].length;
    }
    return join(folder, 'ntu');
  });
  return [{ name: '.skeleton files parsed in a second', value: bytes / measured.openSeconds, unit: 'bytes' }];
}

/** MediaPipe's pose with seven decimals, as the lines of a table: a header, and then those of each frame. */
const TABLE_LAYOUTS = [
  {
    name: 'a row for each frame',
    atLeast: 50e6,
    header: `frame,${range(POSE_JOINTS).map((joint) => `x${joint},y${joint},z${joint},v${joint}`)}`,
    lines: (frame: number, joints: string[]) => [`${frame},${joints}`],
  },
  {
    name: 'a row for each joint',
    header: 'frame,landmark,x,y,z,visibility',
    lines: (frame: number, joints: string[]) => joints.map((values, joint) => `${frame},${joint},${values}`),
  },
];

/** Opens one long recording in each layout: about 40 MB. */
export async function benchTableParsing(frames = 30_000): Promise<BenchFigure[]> {
  const random = new Random(0);
  const joint = () => String(range(4).map(() => random.uniform().toFixed(7)));
  const poses = range(DISTINCT_POSES).map(() => range(POSE_JOINTS).map(joint));
  const figures: BenchFigure[] = [];
  for (const { name, atLeast, header, lines } of TABLE_LAYOUTS) {
    const text = [header, ...range(frames).flatMap((at) => lines(at, poses[at % DISTINCT_POSES])), ''].join('\n');
    const { openSeconds } = await measure('open', async (folder) => {
      await writeFile(join(folder, 'poses.csv'), text);
      return join(folder, 'poses.csv');
    });
    figures.push({ name: `CSV parsed in a second, ${name}`, value: text.length / openSeconds, unit: 'bytes', atLeast });
  }
  return figures;
}

/** Trains a small network for one epoch on every clip of an array of NTU's shape. Needs that much free disk. */
export async function benchLargeArray(gigabytes = 6): Promise<BenchFigure[]> {
  const clipBytes = 4 * product(NTU_CLIP);
  const clips = Math.ceil((gigabytes * 1e9) / clipBytes);
  const measured = await measure('train', async (folder) => {
    const random = new Random(0);
    const distinct = range(DISTINCT_CLIPS).map(
      () => new Uint8Array(Float32Array.from({ length: clipBytes / 4 }, () => random.normal()).buffer),
    );
    const content = [npyHeader([clips, ...NTU_CLIP]), ...range(clips).map((clip) => distinct[clip % DISTINCT_CLIPS])];
    await writeAtomic(join(folder, 'data.npy'), content);
    await writeJson(
      join(folder, 'labels.json'),
      range(clips).map((clip) => clip % CLASSES),
    );
    return join(folder, 'data.npy');
  });
  return [{ name: `memory of an epoch over a ${gigabytes} GB array`, value: measured.peakMemoryBytes, unit: 'bytes' }];
}
