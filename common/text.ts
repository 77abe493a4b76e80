/** Text as people's editors and spreadsheets save it. This is the one place that decodes it. */
import { isUtf8 } from 'node:buffer';
import { stat } from 'node:fs/promises';
import { fileError, InputError } from './errors.js';
import { readBytes } from './files.js';
import { formatBytes } from './units.js';

/** Just under the longest string that V8 holds. */
export const MAX_TEXT_BYTES = 500e6;
const MAX_LINE_BYTES = 1e6;
const MIXTURE_CHARACTERS = 1e6;
const SHOWN_CHARACTERS = 40;

export function checkSize(size: number, limit: number, source: string): void {
  if (size > limit) throw new InputError(`${source}: is ${formatBytes(size)}; the limit is ${formatBytes(limit)}`);
}

/** Bytes for each code unit, and their order: from a byte-order mark, or from where plain characters leave zeros. */
function wideEncoding(bytes: Uint8Array): { width: 2 | 4; littleEndian: boolean } | undefined {
  const [first, second, third, fourth] = bytes;
  if (first === 0 && second === 0 && fourth > 0) return { width: 4, littleEndian: false };
  if (first > 0 && third === 0 && fourth === 0) return { width: 4, littleEndian: true };
  if ((first === 0xff && second === 0xfe) || (second === 0 && fourth === 0)) return { width: 2, littleEndian: true };
  if ((first === 0xfe && second === 0xff) || (first === 0 && third === 0)) return { width: 2, littleEndian: false };
  return undefined;
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const characters: string[] = [];
  for (let offset = 0; offset + 4 <= bytes.length; offset += 4) {
    const point = littleEndian ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
    characters.push(String.fromCodePoint(point > 0x10ffff ? 0 : point));
  }
  return characters.join('');
}

/** Decodes text in a legacy code page. `place` is the file and the first line that is not UTF-8. */
type DecodeLegacy = (bytes: Buffer, place: string) => string;

/**
 * UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; line ends become "\n". A file in a legacy code page is
 * refused, unless there is a `decodeLegacy`.
 */
export function decodeText(bytes: Uint8Array, source: string, decodeLegacy?: DecodeLegacy): string {
  checkSize(bytes.length, MAX_TEXT_BYTES, source);
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const wide = wideEncoding(buffer);
  const legacy = !wide && !isUtf8(buffer);
  let text: string;
  if (wide?.width === 4) text = decodeUtf32(buffer, wide.littleEndian);
  else if (wide) text = new TextDecoder(wide.littleEndian ? 'utf-16le' : 'utf-16be').decode(buffer);
  else text = buffer.toString();
  if (text.includes('\0')) throw new InputError(`${source}: expected text, got binary data`);
  if (legacy) {
    const place = `${source}: line ${positionOf(text, text.indexOf('\ufffd')).line}`;
    // Whole words of UTF-8 beside the fault mean a mixture, which no code page reads rightly.
    const count = (pattern: RegExp) => text.slice(0, MIXTURE_CHARACTERS).match(pattern)?.length ?? 0;
    const mixed = count(/[^\p{ASCII}\ufffd\ufeff]/gu) > count(/\ufffd/g) || /[a-z][\u00c0-\u017f][a-z]/.test(text);
    if (!decodeLegacy || mixed) throw new InputError(`${place}: not UTF-8; save the file as UTF-8`);
    text = decodeLegacy(buffer.subarray(buffer.toString('hex', 0, 3) === 'efbbbf' ? 3 : 0), place);
  }
  return withPlainLines(text);
}

/** DOS tools end a file with Ctrl-Z, and joined files have a byte-order mark at each seam. */
function withPlainLines(text: string): string {
  const unmarked = (text.endsWith('\x1a') ? text.slice(0, -1) : text).replaceAll('\ufeff', '');
  return unmarked.includes('\r') ? unmarked.replace(/\r\r?\n|\r/g, '\n') : unmarked;
}

/** Text as it comes, in pieces that end with a line. It is UTF-8, or UTF-16 as PowerShell pipes it. */
export async function* decodeLines(
  input: AsyncIterable<Uint8Array> | Uint8Array[],
  source: string,
): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  let afterReturn = false;
  for await (const bytes of input) {
    const wide = decoder ? undefined : wideEncoding(bytes);
    decoder ??= new TextDecoder(wide ? `utf-16${wide.littleEndian ? 'le' : 'be'}` : 'utf-8');
    const decoded = decoder.decode(bytes, { stream: true });
    if (decoded.includes('\0')) throw new InputError(`${source}: expected text, got binary data`);
    rest += withPlainLines(afterReturn ? decoded.replace(/^\n/, '') : decoded);
    afterReturn = decoded.endsWith('\r');
    const end = rest.lastIndexOf('\n') + 1;
    if (end > 0) yield rest.slice(0, end);
    rest = rest.slice(end);
    checkSize(rest.length, MAX_LINE_BYTES, `${source}: a line`);
  }
  if (rest) yield `${rest}\n`;
}

export async function readText(path: string, limit = MAX_TEXT_BYTES): Promise<string> {
  const { size } = await stat(path).catch((error) => Promise.reject(fileError(path, error)));
  checkSize(size, limit, path);
  return decodeText(await readBytes(path), path);
}

/** Both count from 1. */
export function positionOf(text: string, index: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let end = text.indexOf('\n'); end >= 0 && end < index; end = text.indexOf('\n', end + 1)) {
    line++;
    lineStart = end + 1;
  }
  return { line, column: index - lineStart + 1 };
}

/** Text for a terminal: control characters, and those that turn the direction of writing, are spelt as in JSON. */
export function printable(text: string): string {
  return text.replace(
    /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A piece of a user's file for a message: quoted, short, and without control characters. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text);
}

/** The order in which "clip2" comes before "clip10". It does not depend on the machine's locale. */
export function sortNaturally<Item>(items: readonly Item[], nameOf: (item: Item) => string): Item[] {
  const keyed = items.map((item) => {
    const name = nameOf(item);
    return { item, key: `${name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(20, '0'))}\0${name}` };
  });
  return keyed
    .sort(({ key: left }, { key: right }) => (left < right ? -1 : left > right ? 1 : 0))
    .map(({ item }) => item);
}
