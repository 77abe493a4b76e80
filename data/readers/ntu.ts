/**
 * NTU RGB+D `.skeleton` files:
 *
 *   frame count
 *     body count              for each frame
 *       id and 9 more fields  for each body
 *       joint count
 *       x y z and 9 more      for each joint
 *
 * The data set is 13 GB of such text, so it is parsed as bytes, and only the first three fields of a joint are read.
 */
import { InputError } from '../../common/errors.js';
import { decodeText, excerpt } from '../../common/text.js';
import type { Roles } from '../splits/split.js';
import { contentOf, type DataFile, extensionOf } from '../storage/listing.js';
import type { CleanClip, Description } from '../storage/scan.js';
import { clipOfTracks } from './bodies.js';
import { checkClipSize, type PoseTrack, XYZ } from './clip.js';
import { DEFAULT_MAX_PERSONS } from './options.js';
import type { Job, Reader } from './reader.js';
import { parseNumber } from './table/numbers.js';

const JOINTS = 25;

/** The performers who train in the cross-subject split. NTU 60 has those up to 40. */
// biome-ignore format: a list of numbers
const TRAINING_PERFORMERS = new Set([
  1, 2, 4, 5, 8, 9, 13, 14, 15, 16, 17, 18, 19, 25, 27, 28, 31, 34, 35, 38, 45, 46, 47, 49, 50, 52, 53,
  54, 55, 56, 57, 58, 59, 70, 74, 78, 80, 81, 82, 83, 84, 85, 86, 89, 91, 92, 93, 94, 95, 97, 98, 100, 103,
]);

/** What a name such as S001C002P003R002A013 says. */
export function parseNtuName(name: string) {
  const match = /S(\d{3})C(\d{3})P(\d{3})R\d{3}A(\d{3})/i.exec(name);
  if (!match) return undefined;
  const [setup, camera, performer, action] = match.slice(1).map(Number);
  return action >= 1 && action <= 120 ? { id: match[0].toUpperCase(), setup, camera, performer, action } : undefined;
}

async function readNtu(files: DataFile[], { collector, options }: Job): Promise<Description> {
  const pathOf = ({ name }: DataFile) => name.replace(/(\.skeleton)?(\.\w+)?$/i, '');
  const nameOf = (file: DataFile) => parseNtuName(file.name.slice(file.name.lastIndexOf('/') + 1));
  const idOf = (file: DataFile) => nameOf(file)?.id ?? pathOf(file);
  const persons = options.maxPersons ?? DEFAULT_MAX_PERSONS;
  const is120 = files.map(nameOf).some((name) => name && (name.action > 60 || name.setup > 17));
  await collector.each(files, idOf, async (file) => {
    const clip = parseSkeleton(await contentOf(file), file.path, persons);
    const name = nameOf(file);
    if (!name) return collector.addVisible({ id: idOf(file), path: pathOf(file) }, clip);
    const role = (trains: boolean) => (trains ? 'train' : 'test');
    const roles: Roles = { 'cross-subject': role(TRAINING_PERFORMERS.has(name.performer)) };
    if (is120) roles['cross-setup'] = role(name.setup % 2 === 0);
    else roles['cross-view'] = role(name.camera !== 1);
    collector.addVisible(
      { id: name.id, label: name.action - 1, roles, subject: String(name.performer), camera: String(name.camera) },
      clip,
    );
  });
  return { format: 'ntu', graphs: ['ntu-25'], persons };
}

export const ntu: Reader = {
  extensions: ['.skeleton'],
  signature: /^\d+\s*\n(0\s*\n)*\d\s*\n\d{8,} /,
  named: (name) => extensionOf(name) === '.txt' && parseNtuName(name) !== undefined,
  read: readNtu,
};

export function parseSkeleton(content: Buffer, source: string, maxPersons: number): CleanClip {
  const lines = new Lines(isPlain(content) ? content : Buffer.from(decodeText(content, source)), source);
  const frames = lines.count('the number of frames');
  checkClipSize(source, frames, JOINTS, 3);
  // Ids exceed 2^53, so they stay text.
  const tracks = new Map<string, PoseTrack>();
  for (let frame = 0; frame < frames; frame++) {
    const bodies = lines.count(`the number of bodies in frame ${frame + 1} of ${frames}`);
    for (let body = 0; body < bodies; body++) {
      let id = lines.bodyId();
      while (tracks.get(id)?.has(frame)) id += '+';
      const joints = lines.count('the number of joints');
      if (joints !== JOINTS) throw lines.fault(`expected ${JOINTS} joints, got ${joints}`);
      tracks.set(id, (tracks.get(id) ?? new Map()).set(frame, lines.pose()));
    }
  }
  lines.end(frames);
  return clipOfTracks([...tracks.values()], { source, frames, joints: JOINTS, fields: XYZ }, maxPersons, 'motion');
}

const NEWLINE = 0x0a;
const SPACE = 0x20;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => 10 ** power);

/** Whether the file starts as the Kinect's recorder wrote it, so that it needs no decoding. */
function isPlain(content: Buffer): boolean {
  return /^\d+\r?\n\d/.test(content.toString('latin1', 0, 12)) && content[content.length - 1] !== 0x1a;
}

class Lines {
  private position = 0;
  private lineStart = 0;
  private lineEnd = -1;

  constructor(
    private readonly bytes: Buffer,
    private readonly source: string,
  ) {}

  count(what: string): number {
    this.next(what);
    const value = this.number();
    if (!Number.isInteger(value) || value === undefined || value < 0 || this.hasField()) throw this.unexpected(what);
    return value;
  }

  bodyId(): string {
    const what = "a body's id and its 9 other fields";
    this.next(what);
    const id = this.field();
    if (!/^\d+$/.test(id) || !this.hasField()) throw this.unexpected(what);
    return id;
  }

  pose(): Float32Array {
    const what = "a joint's x, y and z";
    const pose = new Float32Array(3 * JOINTS);
    let hasMoreFields = false;
    for (let index = 0; index < pose.length; index++) {
      if (index % 3 === 0) this.next(what);
      const value = this.number();
      if (value === undefined) throw this.unexpected(what);
      pose[index] = value;
      if (index === 2) hasMoreFields = this.hasField();
    }
    // A file that is cut inside its last z would otherwise give a wrong number.
    if (hasMoreFields && !this.hasField()) throw this.unexpected("a joint's 12 fields");
    return pose;
  }

  end(frames: number): void {
    if (this.advance()) throw this.unexpected(`the end of the file after ${frames} frames`);
  }

  fault(cause: string): InputError {
    const line = this.bytes.toString('latin1', 0, this.lineStart).split('\n').length;
    return new InputError(`${this.source}: line ${line}: ${cause}`);
  }

  private unexpected(what: string): InputError {
    return this.fault(
      `expected ${what}, got ${excerpt(this.bytes.toString('utf8', this.lineStart, this.lineEnd).trim())}`,
    );
  }

  private next(what: string): void {
    if (!this.advance()) throw this.fault(`the file ends here; expected ${what}`);
  }

  /** Moves to the next line that is not blank. */
  private advance(): boolean {
    while (this.lineEnd + 1 < this.bytes.length) {
      this.position = this.lineStart = this.lineEnd + 1;
      const end = this.bytes.indexOf(NEWLINE, this.position);
      this.lineEnd = end < 0 ? this.bytes.length : end;
      if (this.hasField()) return true;
    }
    return false;
  }

  private hasField(): boolean {
    while (this.position < this.lineEnd && this.bytes[this.position] <= SPACE) this.position++;
    return this.position < this.lineEnd;
  }

  private field(): string {
    const start = this.position;
    while (this.position < this.lineEnd && this.bytes[this.position] > SPACE) this.position++;
    return this.bytes.toString('utf8', start, this.position);
  }

  /** Up to 15 digits and a power of ten are both exact in float64, so their quotient is rounded correctly. */
  private number(): number | undefined {
    if (!this.hasField()) return undefined;
    const { bytes, lineEnd } = this;
    const negative = bytes[this.position] === MINUS;
    let index = this.position + Number(negative);
    let mantissa = 0;
    let digits = 0;
    let wholeDigits = -1;
    for (; index < lineEnd && bytes[index] > SPACE; index++) {
      const digit = bytes[index] - ZERO;
      if (digit >= 0 && digit <= 9) {
        mantissa = 10 * mantissa + digit;
        digits++;
      } else if (bytes[index] === POINT && wholeDigits < 0) wholeDigits = digits;
      else return parseNumber(this.field());
    }
    if (digits === 0 || digits >= POWERS_OF_TEN.length) return parseNumber(this.field());
    this.position = index;
    return (negative ? -mantissa : mantissa) / POWERS_OF_TEN[wholeDigits < 0 ? 0 : digits - wholeDigits];
  }
}
