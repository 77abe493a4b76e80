/**
 * Keys in IndexedDB. Its one store holds, for each compiled model and generation, the same two files as a folder of keys,
 * and the count of reactions. A browser limits the size of one value, Chromium to 127 MiB, so evaluation keys lie in parts:
 *
 *     [model, generation, 'secret.key']            the file's chunks
 *     [model, generation, 'evaluation.keys', n]    its nth part
 *     [model, generation, 'evaluation.keys']       the file's chunks, as earlier releases stored them
 *     [model, generation, 'reactions']             a number
 *
 * Each function here is one transaction, so another tab sees all of a change or none of it.
 */
import { range } from '../../common/arrays.js';

const STORE = 'keys';
const PART_BYTES = 8 << 20;

export interface Shelf {
  database: string;
  model: string;
  generation: number;
}

type Entry = 'secret.key' | 'evaluation.keys' | 'reactions';

export const placeOf = (database: string) => `the IndexedDB database "${database}"`;

const keyOf = ({ model, generation }: Shelf, entry: Entry, ...part: number[]) => [model, generation, entry, ...part];

/** The evaluation keys, in parts or as one value. */
const rangeOfKeys = (shelf: Shelf) =>
  IDBKeyRange.bound(keyOf(shelf, 'evaluation.keys'), keyOf(shelf, 'evaluation.keys', Infinity));

function openDatabase(name: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(name, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
}

/** `work` makes its requests, and returns what holds the result once they are done. */
async function transact<Result>(
  { database: name }: Shelf,
  mode: IDBTransactionMode,
  work: (store: IDBObjectStore) => { result: Result },
): Promise<Result> {
  const database = await openDatabase(name);
  try {
    return await new Promise((resolve, reject) => {
      const transaction = database.transaction(STORE, mode);
      transaction.onabort = () => reject(transaction.error);
      try {
        const outcome = work(transaction.objectStore(STORE));
        transaction.oncomplete = () => resolve(outcome.result);
      } catch (error) {
        reject(error);
        transaction.abort();
      }
    });
  } finally {
    database.close();
  }
}

export function read(shelf: Shelf, entry: Entry): Promise<unknown> {
  return transact(shelf, 'readonly', (store) => store.get(keyOf(shelf, entry)));
}

/** An entry's value after `change`. */
export function update(shelf: Shelf, entry: Entry, change: (old: unknown) => unknown): Promise<unknown> {
  return transact(shelf, 'readwrite', (store) => {
    const outcome: { result: unknown } = { result: undefined };
    const reading = store.get(keyOf(shelf, entry));
    reading.onsuccess = () => {
      outcome.result = change(reading.result);
      if (outcome.result !== reading.result) store.put(outcome.result, keyOf(shelf, entry));
    };
    return outcome;
  });
}

export async function hasEvaluationKeys(shelf: Shelf): Promise<boolean> {
  return (await transact(shelf, 'readonly', (store) => store.count(rangeOfKeys(shelf)))) > 0;
}

/** Empty if there are none. A cursor takes a value at a time, as the limit holds for the answer to a request too. */
export function readEvaluationKeys(shelf: Shelf): Promise<Uint8Array[]> {
  return transact(shelf, 'readonly', (store) => {
    const result: Uint8Array[] = [];
    const reading = store.openCursor(rangeOfKeys(shelf));
    reading.onsuccess = () => {
      const cursor = reading.result;
      if (!cursor) return;
      const whole = Array.isArray(cursor.value);
      result.push(...chunksIn(whole ? cursor.value : [cursor.value]));
      if (!whole) cursor.continue();
    };
    return { result };
  });
}

export async function writeEvaluationKeys(shelf: Shelf, chunks: readonly Uint8Array[]): Promise<void> {
  await transact(shelf, 'readwrite', (store) => {
    const clearing = store.delete(rangeOfKeys(shelf));
    let part = 0;
    for (const chunk of chunks) {
      for (const at of range(Math.ceil(chunk.length / PART_BYTES))) {
        // A copy, since a view would be stored with the whole of its buffer.
        store.put(chunk.slice(at * PART_BYTES, (at + 1) * PART_BYTES), keyOf(shelf, 'evaluation.keys', part++));
      }
    }
    return clearing;
  });
}

/** The chunks of a stored file. Whatever else is stored in its place reads as an empty one. */
export function chunksIn(value: unknown): Uint8Array[] {
  return Array.isArray(value) ? value.filter((chunk) => chunk instanceof Uint8Array) : [];
}
