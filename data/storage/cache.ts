/**
 * Parsed clips on disk. Each data set has one file, named by its path and the options that it was read with:
 *
 *   float32 values of each clip … | the scan and the files' stamp, as JSON | where that JSON starts, as 8 bytes
 *
 * An entry is used only while the stamp matches. It is published by a rename, so a reader never sees half of one.
 */
import { createHash } from 'node:crypto';
import { readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { sum } from '../../common/arrays.js';
import { packageVersion } from '../../common/package.js';
import { FileBytes } from './bytes.js';
import { cacheFolder, draftFile, scratchFile } from './folder.js';
import type { Listing } from './listing.js';
import { memoryStore, type Scan, scanSchema, type ValueStore } from './scan.js';

const FORMAT_VERSION = 7;

/** Less data than this is parsed in a moment, and stays in memory. */
const CACHED_FROM_BYTES = 4e6;

const DAY_MS = 86_400_000;
const LIFETIMES: [RegExp, number][] = [
  [/^[0-9a-f]{32}\.clips$/, 30 * DAY_MS],
  [/^[0-9a-f-]{36}\.tmp$/, DAY_MS / 24],
];

const entrySchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  release: z.literal(packageVersion),
  stamp: z.string(),
  summary: z.unknown(),
});

/** Runs `scanInto`, unless its result for these files and this `key` is in the cache. */
export async function cachedScan(
  listing: Listing,
  key: unknown,
  scanInto: (store: ValueStore) => Promise<Scan>,
): Promise<{ scan: Scan; store: ValueStore }> {
  const size = sum(listing.files.map((file) => file.size));
  const packed = listing.files.some(({ name }) => /\.(zip|npz|xlsx|parquet)$/i.test(name));
  if (size < CACHED_FROM_BYTES / (packed ? 10 : 1)) {
    const store = memoryStore();
    return { scan: await scanInto(store), store };
  }
  const cached = readEntry(key, listing, scanSchema);
  if (cached) return { scan: cached.summary, store: cached.store };
  const draft = listing.unsettled ? undefined : draftFile();
  const store = draft ?? scratchFile();
  try {
    const scan = await scanInto(store);
    if (draft) publish(draft, key, listing, scan);
    return { scan, store };
  } finally {
    if (draft) rmSync(draft.name, { force: true });
  }
}

/** The same for bytes that are slow to make from files of any size, as a video's poses are. */
export async function cachedContent<Summary>(
  listing: Listing,
  key: unknown,
  summarySchema: z.ZodType<Summary>,
  make: () => Promise<{ content: Uint8Array; summary: Summary }>,
): ReturnType<typeof make> {
  const cached = readEntry(key, listing, summarySchema);
  if (cached) {
    const content = cached.store.read(0, cached.length);
    cached.store.close();
    return { content, summary: cached.summary };
  }
  const made = await make();
  const draft = listing.unsettled ? undefined : draftFile();
  if (draft) {
    bestEffort(() => {
      draft.append(made.content);
      publish(draft, key, listing, made.summary);
    });
    draft.close();
    rmSync(draft.name, { force: true });
  }
  return made;
}

function entryPath(key: unknown): string {
  return join(cacheFolder(), `${createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 32)}.clips`);
}

/** An entry that is absent, stale or damaged is simply not there. `length` is that of its values. */
function readEntry<Summary>(
  key: unknown,
  { stamp }: Listing,
  summarySchema: z.ZodType<Summary>,
): { summary: Summary; store: FileBytes; length: number } | undefined {
  const path = entryPath(key);
  let store: FileBytes | undefined;
  try {
    store = new FileBytes(path);
    const length = store.read(store.size - 8, 8).readDoubleLE();
    const entry = entrySchema.parse(JSON.parse(store.read(length, store.size - 8 - length).toString()));
    if (entry.stamp === stamp) {
      bestEffort(() => utimesSync(path, new Date(), new Date()));
      return { summary: summarySchema.parse(entry.summary), store, length };
    }
  } catch {
    // The data is read again.
  }
  store?.close();
  return undefined;
}

function publish(draft: FileBytes, key: unknown, { stamp }: Listing, summary: unknown): void {
  bestEffort(() => {
    const entry = { formatVersion: FORMAT_VERSION, release: packageVersion, stamp, summary };
    const start = Buffer.alloc(8);
    start.writeDoubleLE(draft.append(Buffer.from(JSON.stringify(entry))));
    draft.append(start);
    draft.flush();
    renameSync(draft.name, entryPath(key));
  });
  bestEffort(removeUnused);
}

/** Removes entries that have not been used for long, and drafts of runs that were killed. */
function removeUnused(): void {
  for (const name of readdirSync(cacheFolder())) {
    const path = join(cacheFolder(), name);
    const lifetime = LIFETIMES.find(([pattern]) => pattern.test(name))?.[1];
    if (lifetime !== undefined && Date.now() - statSync(path).mtimeMs > lifetime) rmSync(path, { force: true });
  }
}

function bestEffort(operation: () => void): void {
  try {
    operation();
  } catch {
    // The cache only saves time.
  }
}
