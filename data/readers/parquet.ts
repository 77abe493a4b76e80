/** Parquet tables, read a column at a time. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { sum } from '../../common/arrays.js';
import { InputError, messageOf } from '../../common/errors.js';
import { checkSize, MAX_TEXT_BYTES } from '../../common/text.js';
import { contentOf, type DataFile } from '../storage/listing.js';
import type { Reader } from './reader.js';
import { readTables } from './table/clips.js';
import { type Column, checkCells, columnOf } from './table/grid.js';
import { gridOfNested, type NamedColumn } from './table/nested.js';

/** A column from its parts, one for each group of rows. */
function joined(parts: Column[]): Column {
  const numeric = parts.filter((part) => part instanceof Float32Array || part instanceof Float64Array);
  if (numeric.length < parts.length) return parts.flatMap((part) => Array.from(part));
  const Floats = numeric.every((part) => part instanceof Float32Array) ? Float32Array : Float64Array;
  const all = new Floats(sum(numeric.map(({ length }) => length)));
  let offset = 0;
  for (const part of numeric) {
    all.set(part, offset);
    offset += part.length;
  }
  return all;
}

async function columnsOf(file: DataFile): Promise<NamedColumn[]> {
  const [{ parquetMetadata, parquetScan, parquetSchema }, zstd, lz4] = await Promise.all([
    import('hyparquet'),
    import('fzstd'),
    import('hyparquet-compressors'),
  ]);
  const { buffer } = new Uint8Array(await contentOf(file));
  const compressors = {
    GZIP: (input: Uint8Array, maxOutputLength: number) => gunzipSync(input, { maxOutputLength }),
    BROTLI: (input: Uint8Array, maxOutputLength: number) => brotliDecompressSync(input, { maxOutputLength }),
    LZ4: lz4.decompressLz4,
    LZ4_RAW: lz4.decompressLz4Raw,
    ZSTD: (input: Uint8Array, length: number) => zstd.decompress(input, new Uint8Array(length)),
  };
  try {
    const metadata = parquetMetadata(buffer);
    const chunks = metadata.row_groups.flatMap(({ columns }) => columns.flatMap((column) => column.meta_data ?? []));
    const names = parquetSchema(metadata).children.map(({ element }) => element.name);
    const rows = sum(metadata.row_groups.map((group) => Number(group.num_rows)));
    checkCells(Math.max(rows, sum(chunks.map((chunk) => Number(chunk.num_values)))), file.path, names.length);
    checkSize(
      sum(chunks.map((chunk) => Number(chunk.total_uncompressed_size))),
      MAX_TEXT_BYTES,
      `${file.path}: its content`,
    );
    const scan = await parquetScan({ file: buffer, metadata, compressors, useOffsetIndex: false });
    const columns: NamedColumn[] = [];
    for (const column of names.filter((name) => !name.startsWith('__index_level_'))) {
      const parts: Column[] = [];
      for (const group of scan.ranges) parts.push(columnOf(await scan.readColumn({ column, ...group })));
      columns.push([column, joined(parts)]);
    }
    return columns;
  } catch (error) {
    throw error instanceof InputError
      ? error
      : new InputError(`${file.path}: not a readable Parquet file: ${messageOf(error)}`);
  }
}

export const parquet: Reader = {
  extensions: ['.parquet', '.pq'],
  signature: /^PAR1/,
  read: (files, job) =>
    readTables(files, job, 'parquet', async (file) => [{ content: gridOfNested(await columnsOf(file), file.path) }]),
};
