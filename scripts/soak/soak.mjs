// Runs the service for a long time through faults, and fails if anything is lost. It has two parts, and needs ps.
//
//   npm run soak -- --part jobs  [--jobs 2000] [--kills 24] [--seed 0]                     needs redis-server
//   npm run soak -- --part rooms [--seconds 600] [--rooms 20] [--tables FOLDER] [--seed 0]  needs mosquitto
//
// Without --part, it runs both.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { soakJobs } from './jobs.mjs';
import { fail } from './processes.mjs';
import { soakRooms } from './rooms.mjs';

const PARTS = { jobs: soakJobs, rooms: soakRooms };

/** Each with its default and its least value. */
const NUMBERS = { jobs: [2000, 40], kills: [24, 0], seed: [0, 0], seconds: [600, 60], rooms: [20, 1] };

const options = readOptions();
const root = mkdtempSync(join(tmpdir(), 'cryptogcn-soak-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => fail(`interrupted by ${signal}`));
for (const part of options.part ? [options.part] : Object.keys(PARTS)) {
  mkdirSync(join(root, part));
  await PARTS[part](join(root, part), options).catch((error) => fail(error.message));
}
process.exit(0);

function readOptions() {
  const names = ['part', 'tables', ...Object.keys(NUMBERS)];
  try {
    const { values } = parseArgs({ options: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) });
    if (values.part !== undefined && !Object.hasOwn(PARTS, values.part)) fail('--part: expected jobs or rooms');
    for (const [name, [usual, least]] of Object.entries(NUMBERS)) {
      const text = values[name] ?? `${usual}`;
      if (!/^\d+$/.test(text) || Number(text) < least) fail(`--${name}: expected a whole number of at least ${least}`);
      values[name] = Number(text);
    }
    return values;
  } catch (error) {
    return fail(error.message);
  }
}
