/** Settles the order of a data set's joints, and its graph: from what the user says, from names, or from the data. */
import { InputError } from '../common/errors.js';
import type { Clip } from './dataset.js';
import type { Doubt } from './doubt.js';
import { chooseGraph, Distances, INFERRED, inferredGraph } from './graphs/fit-graph.js';
import type { Graph } from './graphs/graph.js';
import { JOINT_NAMES } from './graphs/joint-names.js';
import { placesOf, reorderJoints } from './graphs/joint-order.js';
import { orderFor } from './graphs/named-graph.js';
import { findBuiltin, usualSkeleton } from './graphs/skeletons.js';
import type { ClipRecord, Scan } from './storage/scan.js';

const MEASURED_CLIPS = 24;
/** Long recordings are measured only until this many values have been read. */
const MEASURED_VALUES = 8e6;

export interface Joints {
  graph: Graph;
  names: string[] | undefined;
  /** A record's clip, with its joints in the order of the graph. */
  read(record: ClipRecord): Clip;
  doubt?: Doubt;
}

export interface JointSources {
  source: string;
  scan: Scan;
  coordinates: number;
  /** The graph that the user named. */
  given: Graph | typeof INFERRED | undefined;
  readStored(record: ClipRecord): Clip;
}

function* measured(records: ClipRecord[], read: Joints['read']): Generator<Clip> {
  const count = Math.min(records.length, MEASURED_CLIPS);
  for (let step = 0, values = 0; step < count && values < MEASURED_VALUES; step++) {
    const clip = read(records[Math.floor((step * records.length) / count)]);
    values += clip.values.length;
    yield clip;
  }
}

export function settleJoints({ source, scan, coordinates, given, readStored }: JointSources): Joints {
  const { records } = scan;
  const joints = records[0].shape[2];
  if (typeof given === 'object' && given.joints !== joints) {
    throw new InputError(`${source}: these clips have ${joints} joints; the graph ${given.name} has ${given.joints}`);
  }
  const listedIn = ({ naming }: ClipRecord) => (naming === undefined ? undefined : scan.namings[naming]);
  const first = records.map(listedIn).find(Boolean);
  const ordered = first && orderFor(first, given);
  const read = (record: ClipRecord): Clip => {
    const listed = listedIn(record);
    const order = ordered && listed && placesOf(ordered.names, listed);
    if (!order) return readStored(record);
    return { ...reorderJoints(readStored(record), order), naming: { names: ordered.names, listed } };
  };
  const settled = (graph: Graph): Joints => {
    const names = ordered?.names ?? JOINT_NAMES[graph.name];
    const isTold = ordered || !names || [true, false].every((depth) => graph.name === usualSkeleton(joints, depth));
    return { graph, names, read: isTold ? read : (record) => ({ ...read(record), skeleton: graph.name }) };
  };
  const distances = () => new Distances(joints, coordinates, measured(records, read));
  if (given) return settled(given === INFERRED ? inferredGraph(distances()) : given);
  const stated = [ordered?.graph, scan.skeleton, ...(scan.graphs ?? []).map(findBuiltin)].find(
    (one) => one?.joints === joints,
  );
  if (stated) return settled(stated);
  const { graph, doubt } = chooseGraph(distances(), coordinates > 2, first);
  const others = doubt?.others.map((name) => ({
    args: ['--graph', name],
    meaning: name === INFERRED ? 'a tree that is inferred from the data' : 'another order of joints',
  }));
  return { ...settled(structuredClone(graph)), doubt: doubt && others && { taken: doubt.taken, others } };
}
