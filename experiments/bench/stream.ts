/**
 * Detection with the `live` config, through the commands: a camera's 30 frames a second against a server on this
 * machine, and a long recording from its file to its events. The recordings are synthetic, with 25 joints.
 */

import type { ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import { sum } from '../../common/arrays.js';
import { CryptoGcnError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import { RECORDING_FPS, syntheticRecordings, tableOf } from '../../data/synthetic/recordings.js';
import { runCommand } from './command.js';
import type { BenchFigure } from './figure.js';
import { median, percentile } from './median.js';
import { addressOf, descendants, withCommands } from './processes.js';
import { inScratchFolder } from './scratch.js';
import { syntheticDetector } from './synthetic-detector.js';

/** An hour in five minutes. */
const SPEED_UP = 12;
const MEMORY_SAMPLES = 20;

/** Memory is flat if its median over the last quarter of the stream is within this of that over the second. */
const FLAT_MEMORY = 1.1;

const detectedSchema = z.object({ recordings: z.array(z.object({ windows: z.number() })) });
const answerSchema = z.object({ end: z.number(), className: z.string().nullable() });

/** The stream lasts `seconds`, and the recording twelve times as long. */
export function benchStream(seconds = 300): Promise<BenchFigure[]> {
  return inScratchFolder(async (folder) => {
    const { model, server } = await syntheticDetector({ out: folder });
    return [
      ...(await streamFigures(server, folder, seconds)),
      ...(await fileFigures(model, folder, SPEED_UP * seconds)),
    ];
  });
}

function recordingOf(seconds: number): string {
  return tableOf(syntheticRecordings({ recordings: 1, frames: Math.round(RECORDING_FPS * seconds), seed: 4 }).read(0));
}

async function fileFigures(model: string, folder: string, seconds: number): Promise<BenchFigure[]> {
  const data = join(folder, 'recording.csv');
  await writeFile(data, recordingOf(seconds));
  const args = ['detect', '--model', model, '--data', data, '--encrypted'];
  const { result, usage } = await runCommand({ root: packageRoot, folder }, args, detectedSchema);
  const name = `a recording of ${seconds} s, encrypted`;
  return [
    { name, value: usage.seconds, unit: 'seconds', atMost: seconds / SPEED_UP },
    { name: `${name}: windows`, value: sum(result.recordings.map(({ windows }) => windows)), unit: 'number' },
  ];
}

function streamFigures(server: string, folder: string, seconds: number): Promise<BenchFigure[]> {
  return withCommands(async (start) => {
    const url = await addressOf(start(['serve', '--server', server, '--port', '0']));
    const client = start(['detect', '--url', url, '--keys', join(folder, 'keys'), '--data', '-', '--live', '--json']);
    const { delays, memory } = await playInto(client, seconds);
    const quarter = (at: number) => median(memory.slice((at * memory.length) / 4, ((at + 1) * memory.length) / 4));
    const name = `a stream of ${seconds} s`;
    const late = percentile(delays, 0.95);
    return [
      { name: `${name}: answers a second`, value: delays.length / seconds, unit: 'number', atLeast: 4 },
      { name: `${name}: median delay`, value: median(delays), unit: 'seconds' },
      { name: `${name}: delay of 95% of the answers`, value: late, unit: 'seconds', atMost: 1 },
      { name: `${name}: memory of client and server`, value: quarter(3), unit: 'bytes' },
      {
        name: `${name}: memory, last quarter over second`,
        value: quarter(3) / quarter(1),
        unit: 'times',
        atMost: FLAT_MEMORY,
      },
    ];
  });
}

/**
 * A delay runs from when a window's last frame was due to be written until its line is read. The clock starts with the
 * first answer, so that making and sending the keys is left out.
 */
async function playInto(client: ChildProcessWithoutNullStreams, seconds: number) {
  const [header, ...rows] = recordingOf(seconds + 1).split(/(?<=\n)/);
  const lines = createInterface(client.stdout);
  const closed = once(client, 'close');
  // If the client dies, its exit code tells.
  client.stdin.on('error', () => undefined).write([header, ...rows.slice(0, RECORDING_FPS)].join(''));
  await Promise.race([once(lines, 'line'), closed]);
  const begun = performance.now();
  const dueAt = (frame: number) => begun + (1000 * (frame - RECORDING_FPS)) / RECORDING_FPS;
  const delays: number[] = [];
  lines.on('line', (line) => {
    const { end, className } = answerSchema.parse(JSON.parse(line));
    if (end >= RECORDING_FPS && className !== null) delays.push((performance.now() - dueAt(end)) / 1000);
  });
  const memory: Promise<number>[] = [];
  for (let frame = RECORDING_FPS; frame < rows.length && client.exitCode === null; frame++) {
    await setTimeout(Math.max(0, dueAt(frame) - performance.now()));
    client.stdin.write(rows[frame]);
    if (frame >= ((memory.length + 1) * rows.length) / (MEMORY_SAMPLES + 1)) memory.push(memoryOfDescendants());
  }
  const samples = await Promise.all(memory);
  client.stdin.end();
  const [code] = await closed;
  if (code !== 0 || delays.length === 0)
    throw new CryptoGcnError(`"detect" gave ${delays.length} answers, and exit code ${code}`);
  return { delays, memory: samples };
}

/** Resident bytes of every process that this one has started, directly or not. */
async function memoryOfDescendants(): Promise<number> {
  return sum((await descendants(process.pid)).map(({ bytes }) => bytes));
}
