/** The whole recordings in one table or JSON file, as `detect` reads them, for a browser. */
import { InputError } from '../../common/errors.js';
import { decodeLines } from '../../common/text.js';
import type { Clip, Timeline } from '../dataset.js';
import { doubtNotice } from '../doubt.js';
import { placesOf, reorderJoints } from '../graphs/joint-order.js';
import { orderFor } from '../graphs/named-graph.js';
import type { CleanClip, ClipTags } from '../storage/scan.js';
import { formatOf, parseRecords, sightingsOf, tableOf } from './landmarks/table.js';
import { addPeople } from './people.js';
import { Layouts } from './table/layouts.js';
import { readTakes } from './table/recordings.js';
import type { TableStreamOptions } from './table/stream.js';
import { readTable } from './table/table.js';

/** One person's frames, or with `together` everybody's. */
export interface WholeRecording {
  id: string;
  recording: string;
  track?: string;
  clip: Clip;
  /** Whether the last channel is a confidence. */
  confidence: boolean;
  timeline: Timeline;
}

export async function readRecordings(
  bytes: Uint8Array,
  name: string,
  given: TableStreamOptions = {},
): Promise<WholeRecording[]> {
  const { graph, onNotice } = given;
  const options = { ...given, whole: true, joints: typeof graph === 'object' ? graph.joints : given.joints };
  const json = /\.jsonl?$/i.test(name) ? parseRecords(new TextDecoder().decode(bytes), name) : undefined;
  let text = '';
  for await (const lines of decodeLines(json === undefined ? [bytes] : [], name)) text += lines;
  const table = readTable(json === undefined ? text : tableOf(sightingsOf(json, name), formatOf(json), name), name);
  if (table.sample.length === 0) throw new InputError(`${name}: has a header but no rows`);
  const said = new Set<string>();
  const note = (kind: string, message: string) => {
    if (!said.has(kind)) onNotice?.(message);
    said.add(kind);
  };
  const layout = new Layouts(options, (kind, source, doubt) =>
    note(kind, doubtNotice(source, doubt.taken, doubt.others)),
  ).of(table);
  const { takes, names: listed, people } = readTakes(table, layout, { whole: true, byPerson: false }, note);
  const naming = listed && { names: orderFor(listed, graph).names, listed };
  const found: WholeRecording[] = [];
  const addVisible = ({ id, recording = id, track, timeline = {} }: ClipTags, clean: CleanClip | undefined) => {
    if (!clean?.recordedFrames) return;
    const { channels, frames, joints, persons, values, confidence } = clean;
    const clip = { channels, frames, joints, persons, values };
    const order = naming?.listed.length === joints && placesOf(naming.names, naming.listed);
    found.push({
      id,
      recording,
      track,
      confidence,
      timeline,
      clip: order ? { ...reorderJoints(clip, order), naming } : clip,
    });
  };
  const stem = name.replace(/\.\w+$/, '');
  const unique = new Set(takes.map((take) => take.name)).size === takes.length;
  for (const [index, take] of takes.entries()) {
    const recording = takes.length === 1 ? stem : take.name || stem;
    const id = unique ? recording : `${recording}/${index + 1}`;
    const tags = { id, ...(take.person !== undefined && { recording, track: take.person }) };
    addPeople(tags, people(take), { collector: { addVisible }, options });
  }
  return found;
}
