/** Finds the bodies in a JSON value of any nesting, each with the clip, frame and person that the keys around it tell. */
import { range } from '../../../common/arrays.js';
import { parseJson } from '../../../common/json.js';
import { findColumns, plainName } from '../table/names.js';
import { type BodyCells, bodyOf, isObject, type JsonObject } from './body.js';

/** Named as the columns of a table are. */
export interface SightingPlace {
  clip?: unknown;
  frame?: unknown;
  time?: unknown;
  /** The key of `time`, which may tell its unit. */
  clock?: string;
  person?: unknown;
  hand?: unknown;
  label?: unknown;
  subject?: unknown;
}

/** A frame that shows nobody has no body. */
export interface Sighting extends SightingPlace {
  body?: BodyCells;
}

const HOLISTIC = [
  { key: /^(pose|body)(landmarks|keypoints)?$/, first: 0, joints: 33 },
  { key: /^(lefthand|handleft|lh)(landmarks|keypoints)?$/, first: 33, joints: 21 },
  { key: /^(righthand|handright|rh)(landmarks|keypoints)?$/, first: 54, joints: 21 },
];
const OTHER_CONTENT = /face|box|connection|edges|angle|score|mask|^(meta|info|categories|images)/;
const SECOND_CHOICE = /world|3d|pixel/;
const SEQUENCE = /frames|^sequence$/;
const FRAME_KEY = /^(frame|img|image)?[_ -]?\d+(\.(jpe?g|png))?$/i;

/** An item of Ultralytics' results for one frame. */
function isDetection(value: unknown): value is JsonObject {
  return isObject(value) && ['name', 'class', 'box'].every((key) => key in value);
}

/** MediaPipe lists each hand's side apart from its landmarks, in the same order and in any of several wrappings. */
function sidesIn(object: JsonObject): (string | undefined)[] {
  const sides = Object.entries(object).find(([key]) => /handedness/i.test(key))?.[1];
  return typeof sides === 'object'
    ? [sides].flat().map((side) => /"(left|right)"/i.exec(JSON.stringify(side))?.[1])
    : [];
}

function placeIn(object: JsonObject, outer: SightingPlace): SightingPlace {
  const keys = Object.keys(object).filter((key) => object[key] !== null && typeof object[key] !== 'object');
  // Counts of frames or of hands are no indices.
  // Nor is a detector's class, such as "person", a label.
  const passed = (key: string) => /count$|^frames$|^pose$/i.test(key) || (key === 'class' && isDetection(object));
  const columns = findColumns(keys.map((key) => (passed(key) ? '' : key)));
  const at = (column: number | undefined) => (column === undefined ? undefined : object[keys[column]]);
  const isHand = /^hand/i.test(keys[columns.person ?? -1] ?? '') || /^(left|right)$/i.test(String(at(columns.label)));
  const person = at(columns.person) ?? (isHand ? at(columns.label) : undefined);
  // AlphaPose numbers its tracks in "idx".
  const track = 'image_id' in object ? [object.idx].flat(2)[0] : undefined;
  const clip = at(columns.clip.find((column) => column !== columns.subject && column !== columns.camera));
  const frame = at(columns.frame) ?? object.image_id;
  return {
    clip: frame === undefined ? (clip ?? outer.clip) : outer.clip,
    frame: frame ?? outer.frame,
    time: at(columns.time) ?? outer.time,
    clock: keys[columns.time ?? -1] ?? outer.clock,
    person: (isHand ? undefined : person) ?? track ?? outer.person,
    hand: (isHand ? person : undefined) ?? outer.hand,
    label: (isHand && person === at(columns.label) ? undefined : at(columns.label)) ?? outer.label,
    subject: at(columns.subject) ?? outer.subject,
  };
}

/** Holistic's pose and hands as one body, or without a pose, each hand as a body. */
function holistic(object: JsonObject, place: SightingPlace): Sighting[] | undefined {
  const keys = HOLISTIC.map(({ key }) => Object.keys(object).find((own) => key.test(plainName(own))));
  if (keys[1] === undefined && keys[2] === undefined) return undefined;
  const bodies = keys.map((key) => (key === undefined ? undefined : walk(object[key], { frame: 0 })[0]?.body));
  if (keys[0] === undefined) return ['Left', 'Right'].map((hand, side) => ({ ...place, hand, body: bodies[side + 1] }));
  const body: BodyCells = new Map();
  HOLISTIC.forEach(({ first, joints }, part) => {
    const cells = [...(bodies[part] ?? [])];
    const axes = [/ x$/, / y$/, / (z|#2)$/].map((axis) =>
      cells.filter(([name]) => axis.test(name)).map(([, value]) => value),
    );
    const isFlat = cells[0]?.[0] === '#0';
    for (const joint of range(joints)) {
      for (const [at, axis] of [...'xyz'].entries()) {
        const value = isFlat ? cells[joint * Math.floor(cells.length / joints) + at]?.[1] : axes[at][joint];
        body.set(`${first + joint} ${axis}`, value ?? (axes[0].length > 0 ? 0 : Number.NaN));
      }
    }
  });
  return [{ ...place, body }];
}

function withScores(body: BodyCells, scores: unknown): BodyCells {
  if (!Array.isArray(scores) || !body.has(`${scores.length - 1} x`)) return body;
  return new Map([...body, ...scores.map((score, joint): [string, number] => [`${joint} confidence`, Number(score)])]);
}

function walkObject(object: JsonObject, outer: SightingPlace): Sighting[] {
  const place = placeIn(object, outer);
  const parts = holistic(object, place) ?? [bodyOf(object)].flatMap((body) => (body ? [{ ...place, body }] : []));
  if (parts.length > 0) return parts;
  const entries = Object.entries(object).filter(
    ([key, value]) => typeof value === 'object' && !OTHER_CONTENT.test(plainName(key)),
  );
  if (place.frame === undefined && entries.length > 0 && entries.every(([key]) => FRAME_KEY.test(key))) {
    return entries.flatMap(([frame, value]) => orNobody(walk(value, { ...place, frame }), { ...place, frame }));
  }
  const found = entries
    .map(([key, value]) => {
      const restarts = SEQUENCE.test(plainName(key)) && outer.frame !== undefined;
      const inner = restarts ? { ...place, clip: place.clip ?? outer.frame, frame: undefined } : place;
      return { key, sightings: walk(value, inner) };
    })
    .filter(({ sightings }) => sightings.some(({ body }) => body));
  const first = found.filter(({ key }) => !SECOND_CHOICE.test(plainName(key)));
  const chosen = first.length > 0 ? first : found.slice(0, 1);
  if (chosen.length > 1 && place.frame === undefined) {
    return chosen.flatMap(({ key, sightings }) =>
      sightings.map((one) => ({ ...one, clip: [key, one.clip ?? []].flat().join('/'), label: one.label ?? key })),
    );
  }
  if (chosen.length > 1 && chosen.every(({ key }) => /\d$|^(left|right)$/i.test(key))) {
    return chosen.flatMap(({ key, sightings }) =>
      sightings.map((one) => ({ ...one, [/\d$/.test(key) ? 'person' : 'hand']: key })),
    );
  }
  const sides = sidesIn(object);
  const scores = object.keypoint_scores ?? object.scores;
  const sightings =
    chosen[0]?.sightings.map((one, at, all) => ({
      ...one,
      hand: one.hand ?? (sides.length === all.length ? sides[at] : undefined),
      body: one.body && withScores(one.body, scores),
    })) ?? [];
  return place.frame === outer.frame ? sightings : orNobody(sightings, place);
}

function orNobody(sightings: Sighting[], place: SightingPlace): Sighting[] {
  return sightings.length > 0 ? sightings : [place];
}

/** The outermost list counts the frames, unless its items number themselves. A list within a frame holds its bodies. */
export function walk(value: unknown, place: SightingPlace = {}): Sighting[] {
  if (isObject(value)) return walkObject(value, place);
  // `to_json` returns text, which a script may then save as JSON again.
  if (typeof value === 'string' && /^\[\s*\{\s*"name"/.test(value))
    return walk(parseJson(value, "a frame's results"), place);
  if (!Array.isArray(value)) return [];
  const body = bodyOf(value);
  if (body) return [{ ...place, body }];
  const unnumbered = (item: unknown) => isDetection(item) && placeIn(item, {}).frame === undefined;
  if (place.frame === undefined && unnumbered(value[0])) return walk(value, { ...place, frame: 0 });
  if (place.frame !== undefined) return value.flatMap((item) => walk(item, place));
  return value.flatMap((item, frame) => orNobody(walk(item, { ...place, frame }), { ...place, frame }));
}
