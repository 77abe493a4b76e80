/** Keys in a browser, from the page's thread: each set of them is at work in a worker of its own. */
import { CryptoGcnError, InputError } from '../../common/errors.js';
import type { ClientFile } from '../../protocol/files/client-file.js';
import { bodyOf } from '../connection.js';
import type { KeyStore, Keys, Watched } from '../keys.js';
import { PassError } from '../slots.js';
import { unlessAborted } from '../waiting.js';
import { placeOf, read, type Shelf, update } from './database.js';
import type { Failure, Report, Results, Task } from './tasks.js';

/** worker.ts, bundled. A page may start no worker from another origin's file, so the build puts its text here. */
declare const WORKER_SOURCE: string;

const POLICY_ADVICE = "a Content-Security-Policy must allow worker-src blob: and script-src 'unsafe-eval'";

export function databaseKeyStore(spec: ClientFile, database = 'cryptogcn'): KeyStore {
  const shelfOf = (generation: number): Shelf => ({ database, model: spec.model, generation });
  /** The reactions that could not be stored, by generation. */
  const inMemory: number[] = [];
  return {
    place: database,
    hasKeys: () => read(shelfOf(0), 'secret.key').then(Boolean, () => false),
    open: (generation, options) => openShelf(spec, shelfOf(generation), options),
    async reactions(generation) {
      const stored = await read(shelfOf(generation), 'reactions').catch(() => undefined);
      return Number(stored ?? 0) + (inMemory[generation] ?? 0);
    },
    async addReaction(generation) {
      await update(shelfOf(generation), 'reactions', (count) => Number(count ?? 0) + 1).catch(() => {
        inMemory[generation] = (inMemory[generation] ?? 0) + 1;
      });
    },
  };
}

function errorOf({ kind, message, suspect }: Failure): Error {
  if (kind === 'overflow') return new PassError(message, suspect);
  return kind === 'input' ? new InputError(message) : new Error(message);
}

async function openShelf(spec: ClientFile, shelf: Shelf, options: Watched): Promise<Keys> {
  const { signal, onProgress, onNotice } = options;
  const script = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
  const worker = new Worker(script);
  const life = new AbortController();
  const end = (cause: string) => {
    life.abort(new CryptoGcnError(cause));
    worker.terminate();
    URL.revokeObjectURL(script);
  };
  const close = () => end('the keys are closed');
  worker.onerror = ({ message }) => end(`the worker that encrypts has failed: ${message ?? POLICY_ADVICE}`);

  function ask<Name extends Task['name']>(task: Task & { name: Name }): Promise<Results[Name]> {
    const { port1: ours, port2: theirs } = new MessageChannel();
    const answer = new Promise<Results[Name]>((resolve, reject) => {
      ours.onmessage = ({ data }: MessageEvent<Report<Results[Name]>>) => {
        if ('progress' in data) onProgress?.(data.progress);
        else if ('result' in data) resolve(data.result);
        else reject(errorOf(data.failure));
      };
      worker.postMessage(task, [theirs]);
    });
    return unlessAborted(answer, life.signal).finally(() => ours.close());
  }

  const { id, unstored } = await unlessAborted(ask({ name: 'open', spec, shelf }), signal).catch((error) => {
    close();
    throw error;
  });
  if (unstored !== undefined) {
    onNotice?.(
      `the keys cannot be kept in ${placeOf(shelf.database)} (${unstored}), so they stay in memory and are made again next time`,
    );
  }
  return {
    id,
    place: unstored === undefined ? placeOf(shelf.database) : 'this page’s memory',
    repairAdvice: "Clear this site's data to have new keys made",
    evaluationKeys: async () => bodyOf(await ask({ name: 'evaluationKeys' })),
    encrypt: (inputs) => ask({ name: 'encrypt', inputs }),
    decrypt: (header, response, source) => ask({ name: 'decrypt', header, response, source }),
    close,
  };
}
