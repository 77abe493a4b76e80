/** Excel workbooks. Each sheet of numbers is a table. */
import { sum } from '../../common/arrays.js';
import { InputError, messageOf } from '../../common/errors.js';
import { checkSize, MAX_TEXT_BYTES } from '../../common/text.js';
import { contentOf, type DataFile, unzip } from '../storage/listing.js';
import type { Reader } from './reader.js';
import { readTables, type Sheet } from './table/clips.js';
import { checkCells, gridOf } from './table/grid.js';
import { isNumber } from './table/numbers.js';

/** A row of coordinates has at least this many numbers. */
const MIN_NUMBERS = 4;

/** The library fills a sheet's whole rectangle, however few cells it has, so that is measured first. */
async function checkLimits(file: DataFile): Promise<void> {
  const members = await unzip(file, '');
  checkSize(sum(members.map(({ size }) => size)), MAX_TEXT_BYTES, `${file.path}: its content`);
  let cells = 0;
  for (const member of members.filter(({ name }) => /worksheets\/[^/]+\.xml$/.test(name))) {
    let [rows, columns] = [0, 1];
    for (const [, letters, row] of (await contentOf(member)).toString('latin1').matchAll(/ r="([A-Z]*)(\d+)"/g)) {
      let column = 0;
      for (const letter of letters) column = 26 * column + letter.charCodeAt(0) - 64;
      [rows, columns] = [Math.max(rows, Number(row)), Math.max(columns, column)];
    }
    cells += rows * columns;
  }
  checkCells(cells, file.path);
}

async function sheetsOf(file: DataFile): Promise<Sheet[]> {
  await checkLimits(file);
  const { default: readWorkbook } = await import('read-excel-file/node');
  const all = await readWorkbook(await contentOf(file)).catch((error) => {
    throw new InputError(`${file.path}: not a readable workbook: ${messageOf(error)}`);
  });
  const numeric = all.filter(({ data }) =>
    data.some((row) => row.filter((cell) => isNumber(String(cell))).length >= MIN_NUMBERS),
  );
  if (numeric.length === 0) throw new InputError(`${file.path}: has no sheet of numbers`);
  return numeric.map(({ sheet, data }) => ({
    name: numeric.length > 1 ? sheet : undefined,
    content: gridOf(undefined, data),
  }));
}

export const xlsx: Reader = {
  extensions: ['.xlsx', '.xlsm'],
  signature: /^PK[^ -~]/,
  read: (files, job) => readTables(files, job, 'xlsx', sheetsOf),
};
