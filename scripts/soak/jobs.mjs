// Runs small jobs from three clients on two workers, on loopback, and kills processes at random while it does.
//
// A kill resets a process's memory and would hide a leak, so the kills fall in the first half of the jobs, and memory is
// judged in the second. Fails unless every answer is right, memory has levelled off, and no job is left in the queue.
import { cpus } from 'node:os';
import { join } from 'node:path';
import { maxDifference, range, sum } from '../../dist/common/arrays.js';
import { Random } from '../../dist/common/random.js';
import { formatSeconds } from '../../dist/common/units.js';
import { byQuery, byRoutes, prepareWork } from './clients.mjs';
import { Cluster, VICTIMS } from './cluster.mjs';
import { fail, judgeMemory } from './processes.mjs';

const CLIENTS = [byQuery, byQuery, byRoutes];
const SAMPLES = 100;
const STALL_MS = 180_000;

export async function soakJobs(folder, { jobs, kills, seed }) {
  const cluster = new Cluster(folder);
  process.prependListener('exit', () => cluster.stop());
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
    samples.push({ share: total / jobs, bytes: cluster.memory() });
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
  clearTimeout(stalled);
  await judge({ cluster, jobs, kills, errors: errors.flat(), tolerance: work.tolerance, killed, samples, seconds });
  cluster.stop();
}

async function judge({ cluster, jobs, kills, errors, tolerance, killed, samples, seconds }) {
  const right = errors.filter((error) => error <= tolerance).length;
  const counts = VICTIMS.map((victim) => `${victim} ${killed.filter((other) => other === victim).length}`);
  console.log(`${jobs} jobs in ${formatSeconds(seconds)}, on ${cpus().length} × ${cpus()[0]?.model}`);
  console.log(`${killed.length} kills: ${counts.join(', ')}`);
  const largest = errors.reduce((left, right) => Math.max(left, right));
  console.log(
    `${right} of ${errors.length} clips right; largest error ${largest.toPrecision(2)}, of ${tolerance} allowed`,
  );

  const grown = judgeMemory(samples);
  const { queueLength, workers } = await (await fetch(`${cluster.url}/health`)).json();
  if (right < errors.length) fail(`${errors.length - right} clips have no answer, or a wrong one`);
  if (killed.length < kills)
    fail(`only ${killed.length} of ${kills} kills fitted in; ask for more jobs or fewer kills`);
  if (grown.length > 0) fail(`memory has not levelled off: ${grown.join(', ')}`);
  if (queueLength !== 0 || workers !== 2) fail(`at the end, ${queueLength} jobs are queued for ${workers} workers`);
}
