/** From a table and its layout to the people of each take. Files and the page share this, so it needs nothing of Node. */
import type { People } from '../people.js';
import type { TableLayout } from './layout.js';
import { jointNamesOf, jointPlaces, type Poses, posesOf, tracksOf } from './poses.js';
import type { Table } from './table.js';
import { type Cutting, type TableTake, TableTakes } from './takes.js';
import { type Clock, clockOf, secondsOf } from './times.js';

const REPEATS = {
  copies: 'they show the same body again, so one row is kept for each frame',
  frames: 'they show the same body moving on, so each is a frame',
  bodies: 'they show another body, which is kept as another person',
};

function gather(table: Table, layout: TableLayout, cutting: Cutting): TableTakes {
  const takes = new TableTakes(table, layout, cutting);
  for (const row = table.rows(); row.next(); ) {
    takes.add(row);
    if (takes.labelsDiffer && !cutting.byPerson) return gather(table, layout, { ...cutting, byPerson: true });
  }
  takes.reader.finish();
  return takes;
}

function peopleOf(poses: Poses, layout: TableLayout, clock: Clock | undefined, cutting: Cutting): People {
  const { recording, frames, numbered, repeats } = poses;
  const untracked = repeats?.as === 'bodies' && layout.person === undefined && !layout.bodies;
  const bodies = untracked
    ? frames.map(({ bodies }) => bodies.map(({ pose }) => pose))
    : tracksOf(poses, layout.bodies);
  const people = { recording, bodies, inseparable: layout.hands, room: layout.bodies?.length };
  if (!cutting.whole) return people;
  const seconds = clock && frames.map((frame) => secondsOf(frame.time, frames[0].time, clock));
  const labelOf = (at: number, track: string | undefined) =>
    frames[at].bodies.find(({ person }) => person === track)?.label ?? frames[at].label;
  return {
    ...people,
    numbers: numbered ? frames.map((frame) => Number(frame.key)) : undefined,
    seconds: seconds?.every((time, at) => time >= (seconds[at - 1] ?? time)) ? seconds : undefined,
    labelOf: layout.label === undefined && !cutting.given ? undefined : labelOf,
  };
}

/** `people` may be asked once for each take. `note` is told what was guessed, with a word for its kind. */
export function readTakes(
  table: Table,
  layout: TableLayout,
  cutting: Cutting,
  note: (kind: string, message: string) => void,
) {
  const say = (kind: string, message: string) => note(kind, `${table.source}: ${message}`);
  const { all, jointNumbers, reader } = gather(table, layout, cutting);
  if (reader.summaryLine) say('totals', `line ${reader.summaryLine}: left out, as a row of totals`);
  const clock = cutting.whole ? clockOf(table, layout.time) : undefined;
  if (clock?.guessed) say('clock', `its times are taken to be ${clock.guessed}, by their steps`);
  const listed = [...jointNumbers.keys()].map(String);
  const places = jointPlaces(listed, layout.joints);
  if (places.includes(-1) || layout.withoutFace) say('face', 'the points of its face mesh are left out');
  const people = (take: TableTake): People => {
    const poses = posesOf(take, layout, places, table.source);
    const { repeats, swaps } = poses;
    if (repeats) say(repeats.as, `frame numbers are repeated, ${repeats.count} in all; ${REPEATS[repeats.as]}`);
    if (swaps > 0) say('swaps', 'its bodies swap numbers from frame to frame, so each is followed by where it is');
    take.frames = [];
    return peopleOf(poses, layout, clock, cutting);
  };
  return { takes: all, names: jointNamesOf(layout, listed, places), people };
}
