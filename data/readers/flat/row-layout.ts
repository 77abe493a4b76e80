/**
 * What the numbers of a row without names are, as `--row-format` spells it:
 *
 *   frame,21xyzc,15skip,label   a frame number, 21 joints of (x, y, z, confidence), 15 other numbers, a label
 *   21xyz/21xyz                 two bodies
 *   17x,17y                     every x, then every y
 */
import { range } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import type { Fields } from '../clip.js';
import { fieldNamed } from '../table/names.js';

const ROLES = ['frame', 'time', 'person', 'label', 'clip'] as const;
type Role = (typeof ROLES)[number];

export interface RowLayout {
  text: string;
  width: number;
  bodies: number;
  /** Of one body. */
  joints: number;
  fields: Fields;
  /** The place in the row of each field of each joint of each body. */
  values: number[];
  /** For each of x, y, z and c, its places. */
  places: Record<string, number[]>;
  roles: Record<Role, number[]>;
}

export function parseLayout(text: string): RowLayout {
  const fail = (cause: string) => new InputError(`--row-format ${excerpt(text)}: ${cause}`);
  const places: RowLayout['places'] = { x: [], y: [], z: [], c: [] };
  const roles: RowLayout['roles'] = { frame: [], time: [], person: [], label: [], clip: [] };
  const bodies = text.toLowerCase().split('/');
  let width = 0;
  const ends = bodies.map((body) => {
    for (const part of body.split(',')) {
      const [, count = '1', word = ''] = /^\s*(\d{1,4})?([a-z]+)\s*$/.exec(part) ?? [];
      const role = ROLES.find((one) => one === word);
      if (role) for (const _ of range(Number(count))) roles[role].push(width++);
      else if (word === 'skip') width += Number(count);
      else if (/^[xyzc]{1,4}$/.test(word)) for (const field of word.repeat(Number(count))) places[field].push(width++);
      else throw fail(`expected parts such as 17xyc, 4skip, ${ROLES.join(', ')}; got ${excerpt(part)}`);
    }
    return places.x.length;
  });
  const [joints] = ends;
  const all = places.x.length;
  if (joints === 0 || places.y.length !== all || ![0, all].includes(places.z.length)) {
    throw fail('expected an x and a y for every joint, and a z for all or for none');
  }
  if (ends.some((end, body) => end !== joints * (body + 1))) throw fail('expected the same joints for each body');
  const fields: Fields = { coordinates: places.z.length > 0 ? 3 : 2, confidence: places.c.length === all };
  const kept = Object.values(places).filter((own) => own.length === all);
  const values = range(all).flatMap((joint) => kept.map((own) => own[joint]));
  return { text, width, bodies: bodies.length, joints, fields, values, places, roles };
}

export function describeLayout({ bodies, joints, fields, places, width }: RowLayout): string {
  const values = [...'xyz'.slice(0, fields.coordinates), ...(fields.confidence ? ['confidence'] : [])].join(', ');
  const others = width - Object.values(places).flat().length;
  return (
    `${bodies > 1 ? `${bodies} bodies of ` : ''}${joints} joints with ${values}` +
    (places.y[0] > places.x[1] ? ', an axis at a time' : '') +
    (others > 0 ? `, and ${others} other number${others > 1 ? 's' : ''}` : '')
  );
}

/** The fields that `--columns` names, as a layout spells them. */
export function parseColumns(columns: string): string {
  const fields = columns
    .toLowerCase()
    .split(/[\s,]+/)
    .map((word) => (word === 'state' ? 'c' : (fieldNamed(word)?.[0] ?? '?')))
    .join('');
  if (/^(xy|yx)z?c?$/.test(fields)) return fields;
  throw new InputError(`--columns: expected x,y or x,y,z, then perhaps confidence; got ${columns}`);
}
