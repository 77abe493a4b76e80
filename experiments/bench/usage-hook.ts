/** Loaded with `node --import` ahead of a measured command, to write down what the process has used when it ends. */
import { writeFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const path = process.env.CRYPTOGCN_USAGE_FILE;

if (path && isMainThread) {
  process.on('exit', () => {
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
    writeFileSync(path, JSON.stringify({ seconds: process.uptime(), cpuSeconds, peakMemoryBytes: 1024 * maxRSS }));
  });
}
