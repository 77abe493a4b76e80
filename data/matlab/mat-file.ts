/**
 * MATLAB's `.mat` files of versions 5 to 7: a header of 128 bytes, then elements, each a type, a length and content.
 * A variable is an element that holds elements: flags, dimensions, name, values. Arrays are in Fortran order.
 */
import { inflateSync } from 'node:zlib';
import { product, range } from '../../common/arrays.js';
import { InputError, messageOf } from '../../common/errors.js';
import { NdArray } from '../python/array.js';
import { itemSize, numberReader, stridesOf } from '../python/dtype.js';
import { cutShort, memoryBytes } from '../storage/bytes.js';
import { expansionLimit } from '../storage/zip.js';

const HEADER_BYTES = 128;
const MAX_DEPTH = 32;
const [MATRIX, COMPRESSED, UTF8] = [14, 15, 16];
const [CELL, STRUCT, CHARACTERS, FIRST_NUMERIC, LAST_NUMERIC] = [1, 2, 4, 6, 15];

/** numpy's names for the types of element, by their number. */
const TYPES = ['', 'i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', '', 'f8', '', '', 'i8', 'u8', '', '', 'u1', 'u2', 'u4'];

interface Element {
  type: number;
  content: Buffer;
}

class MatFile {
  private readonly order: '<' | '>';
  private mayInflate: number;

  constructor(
    private readonly file: Buffer,
    private readonly source: string,
  ) {
    this.order = file.toString('latin1', 126, 128) === 'IM' ? '<' : '>';
    this.mayInflate = expansionLimit(file.length);
  }

  variables(): Map<string, unknown> {
    const matrices = this.elements(this.file.subarray(HEADER_BYTES)).flatMap((element) =>
      element.type === COMPRESSED ? this.elements(this.inflate(element.content)) : [element],
    );
    return new Map(matrices.filter(({ type }) => type === MATRIX).map((matrix) => this.variable(matrix, 0)));
  }

  private inflate(content: Buffer): Buffer {
    try {
      const inflated = inflateSync(content, { maxOutputLength: Math.min(this.mayInflate, 2 ** 31) });
      this.mayInflate -= inflated.length;
      return inflated;
    } catch (error) {
      throw new InputError(`${this.source}: is damaged, or expands beyond the limit: ${messageOf(error)}`);
    }
  }

  private elements(bytes: Buffer): Element[] {
    const word = (offset: number) => (this.order === '<' ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset));
    const elements: Element[] = [];
    for (let offset = 0; offset + 8 <= bytes.length; ) {
      // Up to four bytes of content are packed into the tag itself.
      const packed = word(offset) >>> 16;
      const type = word(offset) & 0xffff;
      const [start, length] = packed ? [offset + 4, packed] : [offset + 8, word(offset + 4)];
      if (start + length > bytes.length) throw cutShort(this.source);
      if (type === 0) break;
      elements.push({ type, content: bytes.subarray(start, start + length) });
      offset = type === COMPRESSED ? start + length : offset + 8 * Math.ceil((start + length - offset) / 8);
    }
    return elements;
  }

  private dtype({ type }: Element): string {
    if (!TYPES[type])
      throw new InputError(`${this.source}: is damaged: expected numbers, got an element of type ${type}`);
    return this.order + TYPES[type];
  }

  private numbers(element: Element): number[] {
    const dtype = this.dtype(element);
    return range(Math.floor(element.content.length / itemSize(dtype))).map(numberReader(element.content, dtype));
  }

  /** A cell array is a list, a struct a Map, and characters a string for each row. Other classes are undefined. */
  private variable({ content }: Element, depth: number): [string, unknown] {
    if (depth > MAX_DEPTH) throw new InputError(`${this.source}: is nested over ${MAX_DEPTH} deep, which is the limit`);
    const [flags, dimensions, label, ...parts] = this.elements(content);
    if (parts.length === 0) return ['', undefined];
    const kind = this.numbers(flags)[0] & 0xff;
    const shape = this.numbers(dimensions);
    const name = label.content.toString();
    const values = (elements: Element[]) => elements.map((element) => this.variable(element, depth + 1)[1]);
    if (kind >= FIRST_NUMERIC && kind <= LAST_NUMERIC) {
      const stored = () => memoryBytes(parts[0].content, this.source);
      return [name, new NdArray(this.source, this.dtype(parts[0]), shape, stridesOf(shape, true), stored)];
    }
    if (kind === CHARACTERS) return [name, this.text(parts[0], shape[0])];
    if (kind === CELL) return [name, values(parts)];
    if (kind !== STRUCT || parts.length < 3) return [name, undefined];
    const [width] = this.numbers(parts[0]);
    const count = Math.min(parts.length, Math.floor(parts[1].content.length / width) || 1);
    const fields = range(count).map(
      (at) => parts[1].content.toString('utf8', at * width, (at + 1) * width).split('\0')[0],
    );
    const all = values(parts.slice(2));
    const structs = range(Math.floor(all.length / count)).map(
      (index) => new Map(fields.map((field, at) => [field, all[index * count + at]])),
    );
    return [name, product(shape) === 1 ? structs[0] : structs];
  }

  private text(element: Element, rows: number): string | string[] {
    const characters =
      element.type === UTF8
        ? [...element.content.toString()]
        : this.numbers(element).map((code) => String.fromCharCode(code));
    if (rows <= 1 || rows > characters.length) return characters.join('');
    const lines = range(rows).map(() => '');
    characters.forEach((character, at) => {
      lines[at % rows] += character;
    });
    return lines.map((line) => line.trim());
  }
}

/** The file's variables by name. */
export function readMatFile(file: Buffer, source: string): Map<string, unknown> {
  if (/^MATLAB 7\.3/.test(file.toString('latin1', 0, 10))) {
    throw new InputError(`${source}: is in MATLAB's HDF5 format, which is not read; save it with save(name, '-v7')`);
  }
  if (!['IM', 'MI'].includes(file.toString('latin1', 126, 128))) {
    throw new InputError(`${source}: expected a MATLAB file of version 5 to 7`);
  }
  return new MatFile(file, source).variables();
}
