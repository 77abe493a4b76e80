/** HTML and SVG, built so that a string is always text: only what `markup` made, or a plot, is taken as markup. */

export class Markup {
  constructor(readonly source: string) {}
}

/** False and undefined leave nothing, for parts that are there only sometimes. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

/** Characters that XML forbids, and those that would turn the direction of the text after a name. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}\u202a-\u202e\u2066-\u2069]/gu;

export function printable(text: string): string {
  return text.replace(/[\t\n\r]/g, ' ').replace(UNPRINTABLE, '\ufffd');
}

export function markup(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(String.raw({ raw: parts }, ...contents.map(sourceOf)));
}

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (content === false || content === undefined) return '';
  if (typeof content === 'object') return content.map(sourceOf).join('');
  return printable(String(content)).replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A name that a user gave, which may be written from right to left. */
export function named(name: string): Markup {
  return markup`<bdi>${name}</bdi>`;
}

export function listed(items: readonly Content[]): Markup {
  return markup`${items.map((item, at) => [at > 0 && ', ', item])}`;
}

/**
 * Cells from `firstNumber` on are right-aligned, and a column with nothing in it is left out. Each cell carries its
 * column's title, for a page that is too narrow for a header.
 */
export function table(header: readonly string[], rows: readonly Content[][], firstNumber = header.length): Markup {
  const columns = [...header.keys()].filter((column) => rows.some((row) => row[column] !== undefined));
  const align = (column: number) => column >= firstNumber && markup` class="number"`;
  const cell = (row: Content[], column: number) =>
    markup`<td${align(column)} data-title="${header[column]}">${row[column]}</td>`;
  return markup`<div class="scroll"><table>
<thead><tr>${columns.map((column) => markup`<th scope="col"${align(column)}>${header[column]}</th>`)}</tr></thead>
<tbody>${rows.map((row) => markup`<tr>${columns.map((column) => cell(row, column))}</tr>\n`)}</tbody>
</table></div>`;
}
