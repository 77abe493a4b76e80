/**
 * The `watch` command itself, for a site's rooms. Each gets a synthetic person through a named pipe, who falls every 16 s.
 * The benchmark writes the rows, so it knows when a fall ends. No poses are found, which would add a picture's time.
 */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { z } from 'zod';
import { range } from '../../../common/arrays.js';
import { CryptoGcnError } from '../../../common/errors.js';
import { Random } from '../../../common/random.js';
import { FALL, syntheticFall } from '../../../data/synthetic/fall.js';
import { RECORDING_FPS, tableOf } from '../../../data/synthetic/recordings.js';
import type { Start } from '../processes.js';
import { startMeter } from './meter.js';
import type { Site } from './site.js';

const FPS = 10;
const FALLS_IN_A_ROOM = 3;

/** Before its first fall, a room's person stands for up to this long, so that falls meet the beat at every moment. */
const STAGGER_SECONDS = 8;

/** That `watch` may take to have examined every room once. */
const START_SECONDS = 60;

/** After that, in which it makes up for the beats that its start missed. */
const SETTLING_SECONDS = 5;

const alertSchema = z.object({ room: z.string(), state: z.string(), event: z.unknown().optional() });

interface Alerted {
  /** For each fall that raised an alert, the seconds from its end. */
  delays: number[];
  falls: number;
  /** Bytes a second. */
  up: number;
  down: number;
}

export async function watchFalls(start: Start, site: Site): Promise<Alerted> {
  const { folder } = site;
  const [header, ...lines] = tableOf(syntheticFall()).trim().split('\n');
  const poses = lines.filter((_, frame) => frame % (RECORDING_FPS / FPS) === 0).map((line) => line.split(',').slice(2));
  const random = new Random(0);
  const rooms = site.inputs.map((_, at) => ({
    name: `room-${at}`,
    pipe: join(folder, `room-${at}.csv`),
    standing: random.integer(STAGGER_SECONDS * FPS),
  }));
  await promisify(execFile)(
    'mkfifo',
    rooms.map(({ pipe }) => pipe),
  );
  // Opening a pipe both ways does not wait for a reader.
  const pipes = rooms.map(({ pipe }) => openSync(pipe, 'r+'));
  const meter = await startMeter(site.url);
  const sources = rooms.flatMap(({ name, pipe }) => ['--room', `${name}=${pipe}`]);
  const places = ['--keys', site.keys, '--client', site.clientFile, '--state', join(folder, 'state')];
  const command = start(['watch', '--url', meter.url, ...sources, ...places, '--json']);
  const examined = new Set<string>();
  const alerts: { room: string; at: number }[] = [];
  createInterface(command.stdout).on('line', (line) => {
    const { room, state, event } = alertSchema.parse(JSON.parse(line));
    if (state === 'ok') examined.add(room);
    if (event) alerts.push({ room, at: performance.now() });
  });

  const begun = performance.now();
  const dueAt = (frame: number) => begun + (1000 * frame) / FPS;
  let frame = 0;
  /** A room that is before or past its recording shifts between two poses, or its camera would count as stuck. */
  const play = async (step: number) => {
    await setTimeout(Math.max(0, dueAt(frame) - performance.now()));
    if (command.exitCode !== null) throw new CryptoGcnError(`"watch" ended with exit code ${command.exitCode}`);
    for (const [at, { standing }] of rooms.entries()) {
      const own = step - standing;
      const isPlaying = own >= 0 && own < FALLS_IN_A_ROOM * poses.length;
      const pose = poses[isPlaying ? own % poses.length : frame % 2];
      writeSync(pipes[at], `${[frame, (frame / FPS).toFixed(1), ...pose].join()}\n`);
    }
    frame++;
  };
  try {
    for (const pipe of pipes) writeSync(pipe, `${header}\n`);
    while (examined.size < rooms.length) {
      if (frame > START_SECONDS * FPS) throw new CryptoGcnError(`"watch" examined only ${examined.size} rooms`);
      await play(-1);
    }
    for (const _ of range(SETTLING_SECONDS * FPS)) await play(-1);
    const first = frame;
    const frames = FALLS_IN_A_ROOM * poses.length + STAGGER_SECONDS * FPS;
    meter.take();
    for (const step of range(frames)) await play(step);
    const { up, down } = meter.take();
    const delays = rooms.flatMap(({ name, standing }) =>
      range(FALLS_IN_A_ROOM).flatMap((fall) => {
        const from = dueAt(first + standing + fall * poses.length + FALL.from * FPS);
        const until = from + 1000 * (poses.length / FPS - FALL.from);
        const alert = alerts.find(({ room, at }) => room === name && at >= from && at < until);
        return alert ? (alert.at - from) / 1000 - (FALL.to - FALL.from) : [];
      }),
    );
    return { delays, falls: FALLS_IN_A_ROOM * rooms.length, up: (up * FPS) / frames, down: (down * FPS) / frames };
  } finally {
    if (command.kill()) await once(command, 'close');
    meter.close();
    pipes.forEach(closeSync);
  }
}
