/** A worker thread of key-threads.ts. It sets SEAL up, is then sent the secret key, and answers each task with its key. */
import { on } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { KeyMaker } from '../../client/key-holder.js';
import { SealContext } from '../../protocol/seal/context.js';
import { loadSeal, Scope } from '../../protocol/seal/library.js';
import { cutParameters, type WireFormat } from '../../protocol/seal/records.js';
import type { KeyTask } from './key-schedule.js';

export interface KeyThreadData {
  format: WireFormat;
  levels: number[];
}

if (!parentPort) throw new Error('expected to run in a worker thread');
const { format, levels }: KeyThreadData = workerData;
const library = await loadSeal();
const [lowest] = levels
  .toSorted((left, right) => left - right)
  .map((level) => SealContext.openWith(library, cutParameters(format.parameters, level)));

// The client's thread is still setting up. A key that is thrown away has SEAL's loops optimised for both by then.
if (Math.max(...levels) < format.parameters.primes.length) {
  Scope.run((scope) => {
    const generator = scope.own(library.KeyGenerator(lowest.context));
    lowest.save(scope.own(generator.createGaloisKeysSerializable(Int32Array.of(1))));
  });
}

let maker: KeyMaker | undefined;
for await (const [received] of on(parentPort, 'message')) {
  const message: Uint8Array | KeyTask = received;
  if (message instanceof Uint8Array) maker = new KeyMaker(library, format, message);
  else if (maker) {
    const key = maker.make(message.step, message.level);
    parentPort.postMessage(key, key.buffer instanceof ArrayBuffer ? [key.buffer] : []);
  }
}
