/** Gathers the bodies in JSON into a table. */
import { range } from '../../../common/arrays.js';
import { InputError } from '../../../common/errors.js';
import { parseJson } from '../../../common/json.js';
import { checkClipSize, guessFields } from '../clip.js';
import { checkCells, type Grid, gridOf } from '../table/grid.js';
import { isObject } from './body.js';
import { type Sighting, walk } from './walk.js';

type Format = 'alphapose' | 'mmskeleton' | 'landmarks';

/** JSON, or in a file of JSON Lines the list of its records. */
export function parseRecords(text: string, source: string): unknown {
  if (!/\.jsonl$/i.test(source)) return parseJson(text, source);
  return text.split('\n').flatMap((line, at) => (line.trim() ? [parseJson(line, `${source}: record ${at + 1}`)] : []));
}

export function formatOf(json: unknown): Format {
  if (Array.isArray(json)) return isObject(json[0]) && 'image_id' in json[0] ? 'alphapose' : 'landmarks';
  return isObject(json) && isObject(json.info) && 'keypoint_channels' in json.info ? 'mmskeleton' : 'landmarks';
}

/** mmskeleton has its label at the top, and lists only the frames that show somebody. */
export function sightingsOf(json: unknown, source: string): Sighting[] {
  if (formatOf(json) !== 'mmskeleton' || !isObject(json) || !isObject(json.info)) return walk(json);
  const label = Number(json.category_id ?? -1) < 0 ? undefined : json.category_id;
  const found = walk(json.annotations, { label });
  const shown = new Set(found.map(({ frame }) => frame));
  const frames = Math.floor(Number(json.info.num_frame)) || 0;
  checkClipSize(source, frames, 1, 1);
  const empty = range(Math.max(0, frames)).flatMap((frame) => (shown.has(frame) ? [] : [{ frame, label }]));
  return [...found, ...empty].sort((left, right) => Number(left.frame) - Number(right.frame));
}

/** "12.jpg" is frame 12. Names that have no numbers of their own are counted. */
function frameNumbers(sightings: readonly Sighting[]): Map<unknown, number> {
  const names = [...new Set(sightings.map(({ frame }) => frame))];
  const numbers = names.map((name) => (typeof name === 'number' ? name : Number(/(\d+)\D*$/.exec(String(name))?.[1])));
  const usable = numbers.every(Number.isFinite) && new Set(numbers).size === names.length;
  return new Map(names.map((name, at) => [name, usable ? numbers[at] : at]));
}

function headerOf(columns: string[], sightings: readonly Sighting[], format: Format): string[] {
  const thirds = columns.filter((name) => name.endsWith(' #2'));
  const values = (names: string[]) =>
    sightings.slice(0, 100).flatMap(({ body }) => names.map((name) => body?.get(name) || 0));
  const sample = (field: number) => values(thirds.map((name) => (field === 0 ? name.replace(/#2$/, 'x') : name)));
  const scored =
    !columns.some((name) => name.endsWith(' confidence')) &&
    (format !== 'landmarks' || guessFields(3, thirds.length, sample).confidence);
  return columns.map((name, at) => {
    if (!name.startsWith('#')) return name.replace(/#2$/, scored ? 'confidence' : 'z');
    return format === 'alphapose' ? `${'xyc'[at % 3]}${Math.floor(at / 3)}` : String(at);
  });
}

export function tableOf(sightings: readonly Sighting[], format: Format, source: string): Grid {
  const seen = new Set<string>();
  for (const { body } of sightings) for (const name of body?.keys() ?? []) seen.add(name);
  const columns = [...seen];
  if (columns.length === 0) throw new InputError(`${source}: no body in any frame`);
  checkCells(columns.length * sightings.length, source);
  const shown = sightings.filter(({ body }) => body);
  const distinct = (key: keyof Sighting) => new Set(shown.flatMap((one) => one[key] ?? [])).size;
  // A tracker that is switched off gives everyone the same number.
  const roles = [
    ...(['label', 'subject'] as const).filter((role) => distinct(role) > 0),
    ...(['clip', 'person'] as const).filter((role) => distinct(role) > 1),
    ...(['time', 'hand'] as const).filter((role) => distinct(role) > 0),
  ];
  const numbers = frameNumbers(sightings);
  const names = roles.map((role) => (role === 'time' && sightings.find(({ clock }) => clock)?.clock) || role);
  const rows = sightings.map((one) => [
    numbers.get(one.frame),
    ...roles.map((role) => one[role]),
    ...columns.map((name) => one.body?.get(name)),
  ]);
  return gridOf(['frame', ...names, ...headerOf(columns, shown, format)], rows);
}
