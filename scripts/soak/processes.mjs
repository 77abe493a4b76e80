// What both parts of the soak need: processes that are started again, and their memory.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { range } from '../../dist/common/arrays.js';
import { packageRoot } from '../../dist/common/package.js';
import { formatBytes } from '../../dist/common/units.js';

export const MAIN = join(packageRoot, 'dist', 'cli', 'main.js');
const LOG_CHARACTERS = 2000;

/** Debian keeps its daemons off a user's path. */
const PATH = `${process.env.PATH}:/usr/sbin`;

/** Memory is level if its peak grows by no more than this from the third quarter to the fourth. */
const MAX_GROWTH = 1.1;

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return `${port}`;
}

export function processTable() {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' }).trim().split('\n');
  return lines
    .map((line) => line.trim().split(/\s+/).map(Number))
    .map(([pid, parent, kB]) => ({ pid, parent, bytes: 1024 * kB }));
}

export class Daemon {
  ready = false;

  /** `onDeath` hears of an end that nobody asked for. */
  constructor(command, args, greeting, onDeath) {
    Object.assign(this, { command, args, greeting, onDeath });
  }

  start() {
    const child = spawn(this.command, this.args, { env: { ...process.env, CRYPTOGCN_THREADS: '1', PATH } });
    this.child = child;
    let log = '';
    child.on('error', ({ message }) => this.onDeath(message));
    child.on('exit', () => child.killed || this.onDeath(`${this.args.join(' ')} has ended:\n${log}`));
    return new Promise((resolve) => {
      const hear = (text) => {
        log = (log + text).slice(-LOG_CHARACTERS);
        if (child.killed || !`${text}`.includes(this.greeting)) return;
        this.ready = true;
        resolve();
      };
      for (const output of [child.stdout, child.stderr]) output.on('data', hear);
    });
  }

  kill(signal = 'SIGKILL') {
    this.ready = false;
    this.child?.kill(signal);
  }

  restart() {
    this.child.once('exit', () => this.start());
    this.kill();
  }
}

/** Prints each process's peaks, and returns those that still grow. A sample has `bytes` by name, at a `share` of the run. */
export function judgeMemory(samples) {
  const quarterOf = ({ share }) => Math.min(3, Math.floor(4 * share));
  const peaks = (name) =>
    range(4).map((quarter) =>
      Math.max(...samples.filter((sample) => quarterOf(sample) === quarter).map(({ bytes }) => bytes[name])),
    );
  const names = Object.keys(samples[0].bytes);
  console.log('peak resident memory, by quarter:');
  for (const name of names) {
    const columns = peaks(name).map((bytes) => formatBytes(bytes).padStart(10));
    console.log(name.padEnd(24) + columns.join(''));
  }
  return names.filter((name) => !(peaks(name)[3] <= MAX_GROWTH * peaks(name)[2]));
}

export function fail(message) {
  console.error(`error: ${message}`);
  process.exit(1);
}
