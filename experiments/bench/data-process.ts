/** The measured half of the data benchmarks, in a process of its own so that the peak memory is its own. */
import { setTimeout } from 'node:timers/promises';
import { openDataset } from '../../data/open.js';
import type { DataUsage } from './data.js';

const [task, path, out] = process.argv.slice(2);

// Files that have only just been written are not cached.
await setTimeout(100);
const started = performance.now();
const dataset = await openDataset(path);
const openSeconds = (performance.now() - started) / 1000;
if (task === 'train') {
  const { train } = await import('../../train/train.js');
  const config = { model: { blocks: [{ channels: 8 }] }, schedule: { epochs: 1, warmupEpochs: 0 } };
  await train({ dataset, config, split: 'all', out });
}
const measured: DataUsage = { openSeconds, peakMemoryBytes: 1024 * process.resourceUsage().maxRSS };
process.stdout.write(JSON.stringify(measured));
