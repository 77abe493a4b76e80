/**
 * The networks under Node, on worker threads that all videos of a process share. A thread is started only when the
 * others are busy, and an idle one does not keep the process alive.
 */
import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../common/errors.js';
import { threadCount } from '../../common/machine.js';
import { packageRoot } from '../../common/package.js';
import { loadAddon } from '../../native/addon.js';
import { INSTALL_COMMAND, type Networks, SIDES } from '../networks.js';
import { poseFiles } from './packages.js';
import type { NetworkTask, ThreadSetup } from './thread.js';

const SCRIPT = join(packageRoot, 'dist', 'pose', 'node', 'thread.js');

/** Each holds about 150 MB, and one thread crops the pictures for all. */
const MAX_THREADS = 16;

let shared: Networks | undefined;

export function poseThreads(): number {
  return Math.min(threadCount(), MAX_THREADS);
}

/** Throws if the optional packages are not installed. */
export function sharedNetworks(): Networks {
  shared ??= startPool(poseThreads());
  return shared;
}

/** Loads the networks and runs each once, which takes a second that a camera would not wait for. */
export async function warmUp(): Promise<void> {
  for (const name of ['detector', 'landmarks'] as const) {
    await sharedNetworks()(name, new Float32Array(3 * SIDES[name] ** 2));
  }
}

/** The addon is loaded here first, so that it is compiled only once if it is missing. */
export function startPool(threads: number, native = loadAddon() !== undefined): Networks {
  const files = poseFiles();
  if (!files) {
    throw new InputError(
      `finding poses in pictures needs two optional packages; run this beside cryptogcn: ${INSTALL_COMMAND}`,
    );
  }
  const workerData: ThreadSetup = { files: Object.fromEntries(files), native };
  const start = () => new Worker(SCRIPT, { workerData, execArgv: [] });
  // An undefined thread has yet to be started. The last to be freed is the next to be taken.
  const free = new Array<Worker | undefined>(threads).fill(undefined);
  const waiting: ((worker: Worker | undefined) => void)[] = [];
  const take = () => (free.length > 0 ? free.pop() : new Promise<Worker | undefined>((give) => waiting.push(give)));
  const release = (worker: Worker | undefined) => {
    const next = waiting.shift();
    if (next) next(worker);
    else free.push(worker);
  };
  return async (name, image) => {
    const worker = (await take()) ?? start();
    try {
      worker.ref();
      worker.postMessage(
        { name, image } satisfies NetworkTask,
        image.buffer instanceof ArrayBuffer ? [image.buffer] : [],
      );
      const [outputs] = await once(worker, 'message');
      worker.unref();
      release(worker);
      return outputs;
    } catch (error) {
      release(undefined);
      throw error;
    }
  };
}
