/** Where the benchmark keeps its files. The folders are on disk, as /tmp may not be. */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cacheFolder } from '../../data/storage/folder.js';

export const benchFolder = () => join(dirname(cacheFolder()), 'bench');

/** A new folder that lasts as long as `work`. */
export async function inScratchFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  await mkdir(benchFolder(), { recursive: true });
  const folder = await mkdtemp(join(benchFolder(), 'run-'));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
