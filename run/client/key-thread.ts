/** A worker thread of key-threads.ts. It sets SEAL up, is then sent the secret key, and answers each task with its key. */
import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { KeyMaker } from '../../client/key-holder.js';
import { SealContext } from '../../protocol/seal/context.js';
import { loadSeal } from '../../protocol/seal/library.js';
import { cutParameters, type WireFormat } from '../../protocol/seal/records.js';
import type { KeyTask } from './key-schedule.js';

export interface KeyThreadData {
  format: WireFormat;
  levels: number[];
}

if (!parentPort) throw new Error('expected to run in a worker thread');
const { format, levels }: KeyThreadData = workerData;
const library = await loadSeal();
for (const level of levels) SealContext.openWith(library, cutParameters(format.parameters, level));

let maker: KeyMaker | undefined;
for await (const [received] of on(parentPort, 'message')) {
  const message: Uint8Array | KeyTask = received;
  if (message instanceof Uint8Array) maker = new KeyMaker(library, format, message);
  else if (maker) {
    const key = maker.make(message.step, message.level);
    parentPort.postMessage(key, key.buffer instanceof ArrayBuffer ? [key.buffer] : []);
  }
}
