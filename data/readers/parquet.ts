/** Parquet tables. A column of lists or of structures is spread over a column for each number in it. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { sum } from '../../common/arrays.js';
import { InputError, messageOf } from '../../common/errors.js';
import { checkSize, MAX_TEXT_BYTES } from '../../common/text.js';
import { contentOf, type DataFile } from '../storage/listing.js';
import type { Reader } from './reader.js';
import { readTables } from './table/clips.js';
import { checkCells, csvOf } from './table/write.js';

type Leaf = [name: string, value: unknown];

function leavesOf(value: unknown, name: string): Leaf[] {
  if (typeof value !== 'object' || value === null || value instanceof Date) return [[name, value]];
  return Object.entries(value).flatMap(([key, item]) => leavesOf(item, name ? `${name} ${key}` : key));
}

function* spread(records: Record<string, unknown>[]): Generator<unknown[]> {
  const own = Object.keys(records[0] ?? {}).filter((name) => !name.startsWith('__index_level_'));
  // A row that shows nobody has an empty list, so each column is as wide as its widest value.
  const columns = own.map((name) => {
    const size = (record: Record<string, unknown>) =>
      Object.keys(typeof record[name] === 'object' ? (record[name] ?? {}) : {}).length;
    const widest = records.reduce((best, record) => (size(record) > size(best) ? record : best));
    return { name, leaves: leavesOf(widest[name], name).map(([leaf]) => leaf) };
  });
  // The numbers of a plain list are headed as pandas heads columns without a name.
  const lists = columns.filter(({ leaves }) => leaves.length > 1 && leaves.every((leaf) => / \d+$/.test(leaf)));
  yield columns.flatMap((column): unknown[] =>
    lists.length === 1 && lists[0] === column ? [...column.leaves.keys()] : column.leaves,
  );
  for (const record of records) {
    yield columns.flatMap(({ name, leaves }) => {
      if (leaves[0] === name) return [record[name]];
      const values = new Map(leavesOf(record[name], name));
      return leaves.map((leaf) => values.get(leaf));
    });
  }
}

async function textOf(file: DataFile): Promise<string> {
  const [{ parquetMetadata, parquetReadObjects }, zstd] = await Promise.all([import('hyparquet'), import('fzstd')]);
  const { buffer } = new Uint8Array(await contentOf(file));
  const compressors = {
    GZIP: (input: Uint8Array, maxOutputLength: number) => gunzipSync(input, { maxOutputLength }),
    BROTLI: (input: Uint8Array, maxOutputLength: number) => brotliDecompressSync(input, { maxOutputLength }),
    ZSTD: (input: Uint8Array, length: number) => zstd.decompress(input, new Uint8Array(length)),
  };
  try {
    const metadata = parquetMetadata(buffer);
    const chunks = metadata.row_groups.flatMap(({ columns }) => columns.flatMap((column) => column.meta_data ?? []));
    checkCells(sum(chunks.map((chunk) => Number(chunk.num_values))), file.path);
    checkSize(
      sum(chunks.map((chunk) => Number(chunk.total_uncompressed_size))),
      MAX_TEXT_BYTES,
      `${file.path}: its content`,
    );
    return csvOf(spread(await parquetReadObjects({ file: buffer, metadata, compressors })), file.path);
  } catch (error) {
    throw error instanceof InputError
      ? error
      : new InputError(`${file.path}: not a readable Parquet file: ${messageOf(error)}`);
  }
}

export const parquet: Reader = {
  extensions: ['.parquet', '.pq'],
  signature: /^PAR1/,
  read: (files, job) => readTables(files, job, 'parquet', async (file) => [{ text: await textOf(file) }]),
};
