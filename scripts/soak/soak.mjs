// Runs small jobs from three clients on two workers, on loopback, and kills processes at random while it does.
//
//   npm run soak -- [--jobs 2000] [--kills 24] [--seed 0]
//
// A kill resets a process's memory and would hide a leak, so the kills fall in the first half of the jobs, and memory is
// judged in the second. Fails unless every answer is right, memory has levelled off, and no job is left in the queue.
// Needs redis-server and ps.
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { maxDifference, range, sum } from '../../dist/common/arrays.js';
import { Random } from '../../dist/common/random.js';
import { formatBytes, formatSeconds } from '../../dist/common/units.js';
import { byQuery, byRoutes, prepareWork } from './clients.mjs';
import { Cluster, VICTIMS } from './cluster.mjs';

const CLIENTS = [byQuery, byQuery, byRoutes];

/** From the third quarter's peak to the fourth's. */
const MAX_GROWTH = 1.1;
const SAMPLES = 100;
const STALL_MS = 180_000;

const { jobs, kills, seed } = readOptions({ jobs: 2000, kills: 24, seed: 0 });
const folder = mkdtempSync(join(tmpdir(), 'cryptogcn-soak-'));
const cluster = new Cluster(folder);
process.on('exit', () => {
  cluster.stop();
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => fail(`interrupted by ${signal}`));
await soak().catch((error) => fail(error.message));
process.exit(0);

function readOptions(defaults) {
  const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
  const read = ([name, text]) =>
    /^\d+$/.test(text) ? [name, Number(text)] : fail(`--${name}: expected a whole number`);
  try {
    const given = { ...defaults, ...Object.fromEntries(Object.entries(parseArgs({ options }).values).map(read)) };
    return given.jobs >= 40 ? given : fail('--jobs: expected at least 40');
  } catch (error) {
    return fail(error.message);
  }
}

function fail(message) {
  console.error(`error: ${message}`);
  process.exit(1);
}

async function soak() {
  const random = new Random(seed);
  const work = await prepareWork(folder, jobs, random);
  const tokens = CLIENTS.map((_, client) => `soak-client-${client}-${seed}-0123456789`);
  await cluster.start(work.server, tokens, fail);

  // Every kind of victim comes equally often, at a random point.
  const planned = range(kills)
    .map((kill) => ({
      victim: VICTIMS[kill % VICTIMS.length],
      after: random.uniform(0, jobs / 2),
      pick: random.uniform(),
    }))
    .sort((left, right) => left.after - right.after);
  const killed = [];
  const samples = [];
  const done = CLIENTS.map(() => 0);
  const stalled = setTimeout(() => fail(`no answer for ${STALL_MS / 1000} s, after ${sum(done)} jobs`), STALL_MS);
  const onDone = (client, count) => {
    if (count <= done[client]) return;
    done[client] = count;
    stalled.refresh();
    const total = sum(done);
    // A query gives up on a server that is away at its very start. A victim that is still starting is killed later.
    const due = Math.min(...done) > 0 && planned[0]?.after <= total;
    if (due && cluster.kill(planned[0].victim, planned[0].pick)) killed.push(planned.shift().victim);
    if (total < (samples.length * jobs) / SAMPLES) return;
    samples.push({ total, bytes: cluster.memory() });
    if (samples.length % 10 === 0) console.error(`${total} jobs, ${killed.length} kills`);
  };

  const started = performance.now();
  const errors = await Promise.all(
    CLIENTS.map(async (ask, client) => {
      const clips = range(jobs * work.clipsPerPass).filter(
        (clip) => Math.floor(clip / work.clipsPerPass) % CLIENTS.length === client,
      );
      const setting = { url: cluster.url, token: tokens[client], keys: join(folder, `keys-${client}`) };
      const predictions = await ask(work, clips, setting, (count) => onDone(client, count));
      return clips.map((clip, at) =>
        predictions[at]?.logits ? maxDifference(predictions[at].logits, work.logits[clip]) : Number.NaN,
      );
    }),
  );
  const seconds = (performance.now() - started) / 1000;
  await judge({ errors: errors.flat(), tolerance: work.tolerance, killed, samples, seconds });
}

async function judge({ errors, tolerance, killed, samples, seconds }) {
  const right = errors.filter((error) => error <= tolerance).length;
  const counts = VICTIMS.map((victim) => `${victim} ${killed.filter((other) => other === victim).length}`);
  console.log(`${jobs} jobs in ${formatSeconds(seconds)}, on ${cpus().length} × ${cpus()[0]?.model}`);
  console.log(`${killed.length} kills: ${counts.join(', ')}`);
  const largest = errors.reduce((left, right) => Math.max(left, right));
  console.log(
    `${right} of ${errors.length} clips right; largest error ${largest.toPrecision(2)}, of ${tolerance} allowed`,
  );

  const quarterOf = ({ total }) => Math.min(3, Math.floor((4 * total) / jobs));
  const peaks = (name) =>
    range(4).map((quarter) =>
      Math.max(...samples.filter((sample) => quarterOf(sample) === quarter).map(({ bytes }) => bytes[name])),
    );
  const names = Object.keys(samples[0].bytes);
  console.log('peak resident memory, by quarter of the jobs:');
  for (const name of names)
    console.log(
      name.padEnd(24) +
        peaks(name)
          .map((bytes) => formatBytes(bytes).padStart(10))
          .join(''),
    );

  const grown = names.filter((name) => !(peaks(name)[3] <= MAX_GROWTH * peaks(name)[2]));
  const { queueLength, workers } = await (await fetch(`${cluster.url}/health`)).json();
  if (right < errors.length) fail(`${errors.length - right} clips have no answer, or a wrong one`);
  if (killed.length < kills)
    fail(`only ${killed.length} of ${kills} kills fitted in; ask for more jobs or fewer kills`);
  if (grown.length > 0) fail(`memory has not levelled off: ${grown.join(', ')}`);
  if (queueLength !== 0 || workers !== 2) fail(`at the end, ${queueLength} jobs are queued for ${workers} workers`);
}
