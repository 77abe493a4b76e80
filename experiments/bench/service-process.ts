/** Key generation for the service benchmark, in a process of its own so that the peak memory is its own. */
import { keygen } from '../../run/client/keys.js';
import type { KeygenFigures } from './service.js';

const [client, out] = process.argv.slice(2);

const { bytes } = await keygen({ client, out });
const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
const figures: KeygenFigures = {
  keyBytes: bytes,
  keygenSeconds: process.uptime(),
  keygenCpuSeconds: (userCPUTime + systemCPUTime) / 1e6,
  keygenPeakMemoryBytes: 1024 * maxRSS,
};
process.stdout.write(JSON.stringify(figures));
