/** A table's labels where no column has a label's name: in a column of another name, or in a file beside the table. */
import { posix } from 'node:path';
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import type { Doubt } from '../../doubt.js';
import { type DataFile, extensionOf, stemOf } from '../../storage/listing.js';
import type { Decoder } from '../decoder.js';
import { readLabelFile } from '../label-file.js';
import type { TableLayout } from './layout.js';
import { parseName, plainName } from './names.js';
import { isText } from './numbers.js';
import type { Table } from './table.js';
import type { Cutting } from './takes.js';

/** More such columns than this are states or flags of the joints. */
const MAX_OFFERED = 4;

/** The named columns that the layout does not use, and whose values are few names or whole numbers. */
export function labelLikeColumns({ header = [], sample }: Table, layout: TableLayout): number[] {
  const { values, clip, frame, time, person, joint, part, split, subject, camera } = layout;
  const used = new Set([...values, ...clip, frame, time, person, joint, part, split, subject, camera]);
  const columns = header.flatMap((name, column) => {
    if (used.has(column) || !plainName(name) || parseName(name)) return [];
    const cells = [...new Set(sample.map((row) => row.cell(column)))].filter(Boolean);
    const few = cells.length > 0 && cells.length <= Math.max(1, sample.length / 2);
    return few && cells.every((cell) => isText(cell) || /^-?\d{1,2}([.,]0+)?$/.test(cell)) ? [column] : [];
  });
  return columns.length > MAX_OFFERED ? [] : columns;
}

export function unusedDoubt({ header = [] }: Table, columns: number[]): Doubt {
  return {
    taken: `took no labels from its column${columns.length > 1 ? 's' : ''} ${columns.map((column) => excerpt(header[column])).join(', ')}`,
    others: columns.map((column) => ({ args: ['--label-from', header[column]], meaning: 'labels from that column' })),
  };
}

/** Among `names`, the Y_train.txt of an X_train.txt. */
export function rowLabelsFor(name: string, names: ReadonlyMap<string, string>): string | undefined {
  const stem = stemOf(name).toLowerCase();
  const other = stem.replace(/^x(?![a-z])|(?<![a-z])x$|(?<=^(train|test|val))x$|^x(?=train|test|val)/, 'y');
  if (other === stem) return undefined;
  return [extensionOf(name), '.txt', '.csv']
    .map((extension) => names.get(posix.join(posix.dirname(name), other + extension).toLowerCase()))
    .find(Boolean);
}

/** A label for each row, or for each of as many clips of one length. */
export async function readRowLabels(file: DataFile, table: Table, decode: Decoder): Promise<Cutting['given']> {
  const labels = (await readLabelFile(file, decode)).clips.map(({ label }) => String(label ?? ''));
  let rows = 0;
  for (const cursor = table.rows(); cursor.next(); ) rows++;
  // pandas heads a column that has no name with a 0.
  if (rows % labels.length !== 0 && rows % (labels.length - 1) === 0 && table.header) labels.shift();
  if (rows % labels.length === 0) return { labels, rows: rows / labels.length };
  throw new InputError(
    `${file.path}: has ${labels.length} labels, which do not divide the ${rows} rows of ${table.source}`,
  );
}
