/** A worker thread that runs the networks, for threads.ts. It answers in the order in which it is asked. */
import { on } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { loadNetworks } from '../litert.js';
import type { NetworkName } from '../networks.js';

export interface NetworkTask {
  name: NetworkName;
  image: Float32Array;
}

// LiteRT's scripts expect a browser's worker, or a CommonJS module.
Object.assign(globalThis, { self: globalThis, require: createRequire(import.meta.url), __dirname: '' });

const files: Record<string, string> = workerData;
const networks = await loadNetworks((name) => readFile(files[name]));
if (parentPort) {
  for await (const [task] of on(parentPort, 'message')) {
    const { name, image }: NetworkTask = task;
    parentPort.postMessage(await networks(name, image));
  }
}
