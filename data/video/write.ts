/** Writes a table of poses for each video in a folder, so that they can be kept, looked at and shared without it. */
import { join } from 'node:path';
import { InputError } from '../../common/errors.js';
import { checkWritable, type WriteOptions, writeAtomic } from '../../common/files.js';
import type { Observer } from '../../common/progress.js';
import { sourceKind } from '../../pose/node/source.js';
import { type DataFile, listFiles, withoutExtension } from '../storage/listing.js';
import { poseTables, type TableOptions, type VideoSummary } from './tables.js';

export interface WrittenTables {
  tables: ({ video: string; table: string } & Omit<VideoSummary, 'notices'>)[];
  /** Videos that could not be read. They do not stop the others. */
  failed: { video: string; reason: string }[];
}

/** `sources` are videos, or folders of them. A table has its video's name, and lies in the same subfolder of `out`. */
export async function writePoseTables(
  sources: readonly string[],
  out: string,
  options: TableOptions & Observer & Pick<WriteOptions, 'overwrite'>,
): Promise<WrittenTables> {
  const { overwrite, onNotice } = options;
  const videos = sources.flatMap(videosIn);
  const tableOf = ({ name }: DataFile) => join(out, `${withoutExtension(name)}.csv`);
  const taken = new Map<string, string>();
  for (const video of videos) {
    const table = tableOf(video);
    const other = taken.get(table.toLowerCase());
    if (other) throw new InputError(`${other} and ${video.path} would both be written to ${table}; rename one`);
    taken.set(table.toLowerCase(), video.path);
    checkWritable(table, { overwrite });
  }
  const written: WrittenTables = { tables: [], failed: [] };
  for await (const [video, found] of poseTables(videos, options)) {
    if (found instanceof InputError) {
      written.failed.push({ video: video.path, reason: found.message });
      continue;
    }
    const { notices, ...summary } = found.summary;
    for (const notice of notices) onNotice?.(notice);
    await writeAtomic(tableOf(video), found.content, { overwrite });
    written.tables.push({ video: video.path, table: tableOf(video), ...summary });
  }
  return written;
}

/** A file that is named alone is tried whatever its extension. */
function videosIn(source: string): DataFile[] {
  const { files, single } = listFiles(source, () => []);
  const videos = single ? [single] : files.filter(({ path }) => sourceKind(path) === 'video');
  if (videos.length === 0) throw new InputError(`${source}: holds no videos, such as .mp4, .mov, .avi or .mkv files`);
  return videos;
}
