/** A worker thread of key-threads.ts. It sets SEAL up, is then sent the secret key, and answers each task or unpacked key with the key's record. */
import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { KeyMaker, warmUp } from '../../client/key-holder.js';
import { SealContext } from '../../protocol/seal/context.js';
import { loadSeal } from '../../protocol/seal/library.js';
import { cutParameters, toRecord, type WireFormat } from '../../protocol/seal/records.js';
import { buffersOf, type Packable, packRows } from '../../protocol/seal/rows.js';
import type { KeyTask } from './key-schedule.js';

export interface KeyThreadData {
  format: WireFormat;
  levels: number[];
  /** Whether it is ready long before the client's thread, and soon idle again. */
  hasTime: boolean;
}

if (!parentPort) throw new Error('expected to run in a worker thread');
const { format, levels, hasTime }: KeyThreadData = workerData;
const library = await loadSeal();
const [lowest] = levels
  .toSorted((left, right) => left - right)
  .map((level) => SealContext.openWith(library, cutParameters(format.parameters, level)));

if (hasTime) warmUp(lowest);

let maker: KeyMaker | undefined;
for await (const [received] of on(parentPort, 'message')) {
  const message: Uint8Array | KeyTask | Packable[] = received;
  if (message instanceof Uint8Array) maker = new KeyMaker(library, format, message);
  else if (maker) {
    const key = toRecord(format, packRows(Array.isArray(message) ? message : maker.make(message.step, message.level)));
    parentPort.postMessage(key, buffersOf([key]));
  }
}
