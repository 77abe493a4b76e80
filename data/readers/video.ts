/** Videos. Each is read as the table of poses that `cryptogcn pose` would write for it. */
import { InputError } from '../../common/errors.js';
import { checkSize, MAX_TEXT_BYTES } from '../../common/text.js';
import { VIDEO_EXTENSIONS } from '../../pose/node/source.js';
import type { DataFile } from '../storage/listing.js';
import type { Reader } from './reader.js';
import { readTables, type Sheet } from './table/clips.js';

export const video: Reader = {
  extensions: VIDEO_EXTENSIONS,
  // MP4 and MOV, Matroska and WebM, AVI, and an MPEG transport stream.
  signature: /^(\0\0..ftyp|.E\xdf\xa3|RIFF....AVI |G@[^ -~].{185}G)/s,
  async read(files, job) {
    const { poseTables } = await import('../video/tables.js');
    const { rate, videoUnits } = job.options;
    const tables = poseTables(files, { rate, videoUnits, onProgress: job.collector.takeOverProgress() });
    // What fails for every video is thrown here, and not taken for a fault of the first.
    let next = await tables.next();
    async function sheetsOf(file: DataFile): Promise<Sheet[]> {
      while (!next.done && next.value[0] !== file) next = await tables.next();
      const table = next.value?.[1];
      if (!table) throw new Error(`expected the videos in their order, got ${file.path} late`);
      if (table instanceof InputError) throw table;
      for (const notice of table.summary.notices) job.collector.notice(notice);
      checkSize(table.content.length, MAX_TEXT_BYTES, `${file.path}: its table of poses`);
      return [{ content: new TextDecoder().decode(table.content) }];
    }
    try {
      return await readTables(files, { ...job, options: { ...job.options, rows: 'frames' } }, 'video', sheetsOf);
    } finally {
      await tables.return(undefined);
    }
  },
};
