/**
 * Keys in IndexedDB. Its one store holds, for each compiled model and generation, the same two files as a folder of keys,
 * and the count of reactions.
 */
import { InputError, messageOf } from '../../common/errors.js';

const STORE = 'keys';

export interface Shelf {
  database: string;
  model: string;
  generation: number;
}

type Entry = 'secret.key' | 'evaluation.keys' | 'reactions';

export const placeOf = (database: string) => `the IndexedDB database "${database}"`;

function openDatabase(name: string): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(name, 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = () => reject(opening.error);
  });
}

/** An entry's value, after `change` if that is given. Another tab cannot come between the reading and the writing. */
export async function access(shelf: Shelf, entry: Entry, change?: (old: unknown) => unknown): Promise<unknown> {
  let database: IDBDatabase | undefined;
  try {
    database = await openDatabase(shelf.database);
    const transaction = database.transaction(STORE, change ? 'readwrite' : 'readonly');
    const [store, key] = [transaction.objectStore(STORE), [shelf.model, shelf.generation, entry]];
    return await new Promise((resolve, reject) => {
      let value: unknown;
      const reading = store.get(key);
      reading.onsuccess = () => {
        value = change ? change(reading.result) : reading.result;
        if (value !== reading.result) store.put(value, key);
      };
      transaction.oncomplete = () => resolve(value);
      transaction.onabort = () => reject(transaction.error);
    });
  } catch (cause) {
    const advice = 'let this site store data, so that its keys can be kept';
    throw new InputError(`${placeOf(shelf.database)}: ${messageOf(cause)}; ${advice}`, { cause });
  } finally {
    database?.close();
  }
}

/** The parts of a stored file. Whatever else is stored in its place reads as an empty one. */
export function chunksIn(value: unknown): Uint8Array[] {
  return Array.isArray(value) ? value.filter((chunk) => chunk instanceof Uint8Array) : [];
}
