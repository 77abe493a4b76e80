/** One body, as programs write it into JSON: a list of points, points by name, or one flat list of numbers. */
import { range } from '../../../common/arrays.js';
import { fieldNamed, plainName } from '../table/names.js';
import { parseNumber } from '../table/numbers.js';

const MIN_JOINTS = 5;

export type JsonObject = Record<string, unknown>;

/** Its cells by the name of their column: "nose x", "3 x", "3 #2" for the third number of a point, or "#7" in a flat list. */
export type BodyCells = Map<string, number>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function numberOf(value: unknown): number | undefined {
  if (value === null || typeof value === 'number') return value ?? Number.NaN;
  return typeof value === 'string' ? parseNumber(value.trim()) : undefined;
}

interface Point {
  name?: unknown;
  cells: [string, number][];
}

function pointOf(value: unknown): Point | undefined {
  if (Array.isArray(value)) {
    const numbers = value.length >= 2 && value.length <= 5 ? value.map(numberOf) : [undefined];
    if (numbers.includes(undefined)) return undefined;
    return {
      cells: numbers.slice(0, 4).map((number = Number.NaN, at) => [['x', 'y', '#2', 'confidence'][at], number]),
    };
  }
  if (!isObject(value)) return undefined;
  const inner = value.position ?? value.coordinates;
  const cells = new Map(isObject(inner) || Array.isArray(inner) ? pointOf(inner)?.cells : []);
  for (const [key, item] of Object.entries(value)) {
    const field = fieldNamed(plainName(key));
    const number = field && numberOf(item);
    if (field && number !== undefined && !cells.has(field)) cells.set(field, number);
  }
  const { name, part, landmark, joint, id, index } = value;
  return cells.has('x') && cells.has('y')
    ? { name: name ?? part ?? landmark ?? joint ?? id ?? index, cells: [...cells] }
    : undefined;
}

/** A list for each field, as Ultralytics' `to_json` has them: `{x: […], y: […], visible: […]}`. */
function bodyOfLists(object: JsonObject): BodyCells | undefined {
  const lists = Object.entries(object).flatMap(([key, list]) => {
    const field = fieldNamed(plainName(key));
    const numbers = Array.isArray(list) ? list.map(numberOf) : [];
    return field && numbers.length >= MIN_JOINTS && !numbers.includes(undefined) ? [{ field, numbers }] : [];
  });
  if (![...'xy'].every((axis) => lists.some(({ field }) => field === axis))) return undefined;
  const cells = lists[0].numbers.flatMap((_, joint) =>
    lists.map(({ field, numbers }): [string, number] => [`${joint} ${field}`, numbers[joint] ?? Number.NaN]),
  );
  return new Map(cells);
}

export function bodyOf(value: unknown): BodyCells | undefined {
  if (!Array.isArray(value) && !isObject(value)) return undefined;
  if (isObject(value) && Array.isArray(value.x ?? value.X)) return bodyOfLists(value);
  const items = Object.values(value);
  if (items.length < MIN_JOINTS) return undefined;
  if (Array.isArray(value) && items.length >= 2 * MIN_JOINTS && items.every((item) => numberOf(item) !== undefined)) {
    return items.some((item) => item !== null)
      ? new Map(items.map((item, at) => [`#${at}`, numberOf(item) ?? Number.NaN]))
      : undefined;
  }
  const points = items.map(pointOf);
  const isAbsent = (item: unknown) => item === null || (typeof item === 'object' && Object.keys(item).length === 0);
  const others = items.filter((item, at) => !points[at] && !isAbsent(item));
  if (
    points.filter(Boolean).length < (others.length > 0 ? MIN_JOINTS : 1) ||
    (Array.isArray(value) && others.length > 0)
  )
    return undefined;
  const keys = Object.keys(value);
  const fields = points.find(Boolean)?.cells.map(([field]): [string, number] => [field, Number.NaN]) ?? [];
  const body: BodyCells = new Map();
  for (const at of range(items.length)) {
    const point = points[at];
    if (!point && !isAbsent(items[at])) continue;
    const name = Array.isArray(value) ? (point?.name ?? at) : keys[at];
    for (const [field, number] of point?.cells ?? fields) body.set(`${name} ${field}`, number);
  }
  return body;
}
