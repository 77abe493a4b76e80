/** A worker thread that runs the networks, for threads.ts. It answers in the order in which it is asked. */
import { on } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { loadAddon } from '../../native/addon.js';
import { compileNetwork, loadNetworks, startRuntime } from '../litert.js';
import { LANDMARK_OUTPUTS, NETWORK_FILES, type NetworkName, type Networks } from '../networks.js';
import { nativeNetwork } from './native-network.js';

export interface ThreadSetup {
  /** Paths by name. */
  files: Record<string, string>;
  /** Whether the addon runs the landmark network, in place of LiteRT. */
  native: boolean;
}

export interface NetworkTask {
  name: NetworkName;
  image: Float32Array;
}

// LiteRT's scripts expect a browser's worker, or a CommonJS module.
Object.assign(globalThis, { self: globalThis, require: createRequire(import.meta.url), __dirname: '' });

const { files, native }: ThreadSetup = workerData;
const read = (name: string) => readFile(files[name]);

async function load(): Promise<Networks> {
  const binding = native ? loadAddon()?.pose : undefined;
  if (!binding) return loadNetworks(read);
  await startRuntime(read);
  const detector = await compileNetwork(await read(NETWORK_FILES.detector));
  const landmarks = nativeNetwork(binding, await read(NETWORK_FILES.full), LANDMARK_OUTPUTS);
  return async (name, image) => (name === 'detector' ? detector(image) : landmarks(image));
}

const networks = await load();
if (parentPort) {
  for await (const [task] of on(parentPort, 'message')) {
    const { name, image }: NetworkTask = task;
    parentPort.postMessage(await networks(name, image));
  }
}
