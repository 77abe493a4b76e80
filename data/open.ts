/** Opens a data set: lists its files, reads them or finds them in the cache, then settles labels, classes and splits. */
import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import type { ClipInfo, Dataset } from './dataset.js';
import { doubtNotice } from './doubt.js';
import type { Graph } from './graphs/graph.js';
import { findBuiltin } from './graphs/skeletons.js';
import { settleJoints } from './joints.js';
import { settleClasses } from './labels/classes.js';
import { listNames } from './labels/labels.js';
import { nameIndex, withLabelFile, withPathFacts, withPathRoles } from './labels/tags.js';
import { type Decoder, decoderFor } from './readers/decoder.js';
import { companionsOf, readFiles } from './readers/detect.js';
import { readLabelFile } from './readers/label-file.js';
import { type ReadOptions, readOptionsIn } from './readers/options.js';
import { gatherSplits, withSubjectSplit } from './splits/split.js';
import { cachedScan } from './storage/cache.js';
import { diskFile, type Listing, listFiles } from './storage/listing.js';
import { type ClipRecord, Collector, clipReader, NO_BODY, type Scan, type ValueStore } from './storage/scan.js';
import { readTimedLabels, withTimedLabels } from './windows/label-table.js';

export interface OpenOptions extends ReadOptions, Observer {
  /** The skeleton, or "inferred" for a tree that is fitted to the data. By default, what the data implies. */
  graph?: Graph | 'inferred';
  /** Files among the data that are no clips. */
  leaveOut?: string[];
  /** Frame numbers in a second, where `labels` counts in seconds and the recordings have no times. */
  fps?: number;
}

type Skipped = Dataset['skipped'];

const SHOWN_NOTICES = 8;

export async function openDataset(path: string, options: OpenOptions = {}): Promise<Dataset> {
  const { labels, graph, leaveOut = [] } = options;
  const joints = typeof graph === 'object' ? graph.joints : options.joints;
  const notices: string[] = [];
  const text = (file: string) => decoderOf({ ...options, onNotice: (notice) => notices.push(notice) })(diskFile(file));
  const timed = labels === undefined ? undefined : await readTimedLabels(labels, { ...options, text });
  if (labels === undefined || !timed) return openClips(path, { ...options, joints });
  for (const notice of notices) options.onNotice?.(notice);
  const recordings = await openClips(path, {
    ...options,
    joints,
    whole: true,
    labels: undefined,
    labelFrom: undefined,
    leaveOut: [...leaveOut, labels],
  });
  return withTimedLabels(recordings, timed, options);
}

async function openClips(path: string, options: OpenOptions): Promise<Dataset> {
  const { labels, labelFrom, ignore } = options;
  const decode = decoderOf(options);
  const labelFile = labels === undefined ? undefined : await readLabelFile(diskFile(labels), decode);
  const ignored = ignore === undefined ? [] : (await decode(diskFile(ignore))).split(/[\n,;]/);
  const listing = listFiles(path, companionsOf);
  const lists = [labels, ignore, ...(options.leaveOut ?? [])].flatMap((file) =>
    file === undefined ? [] : [resolve(file)],
  );
  listing.files = listing.files.filter((file) => !lists.includes(resolve(file.path)));
  const key = [resolve(path), path, lists, readOptionsIn(options)];
  const { scan, store } = await cachedScan(listing, key, (into) => scanFiles(path, listing, into, options));

  const skipped = [...scan.skipped];
  let records = labelFile ? withLabelFile(scan.records, labelFile, isArray(scan)) : scan.records;
  const { records: told, strays, doubt } = withPathFacts(records, listing.rootName, labelFrom, labelFile !== undefined);
  records = withPathRoles(
    without(told, skipped, ({ id }) => strays.has(id) && 'lies beside the folders of the classes'),
  );
  const isIgnored = nameIndex(ignored.map((name) => [name, true]));
  records = without(
    records,
    skipped,
    ({ id, recording = id }) => (isIgnored(id) || isIgnored(recording)) && 'on the ignore list',
  );
  // An unlabelled array keeps its empty rows, so that a clip's position is its row.
  records = without(
    records,
    skipped,
    ({ recordedFrames, label }) => recordedFrames === 0 && (label ?? null) !== null && NO_BODY,
  );
  records = withOneShape(withUniqueIds(records, skipped), skipped);
  if (records.length === 0) throw noClips(path, skipped);

  const notices = [...(labelFile?.notices ?? []), ...scan.notices.slice(0, SHOWN_NOTICES)];
  if (doubt) notices.push(doubtNotice(path, doubt.taken, doubt.others));
  if (skipped.length > 0) {
    const [{ id, reason }] = skipped;
    notices.push(
      `skipped ${skipped.length} of ${skipped.length + records.length} clips, which "inspect" lists. The first, ${id}: ${reason}`,
    );
  }
  for (const notice of notices) options.onNotice?.(notice);
  const described = labelFile
    ? {
        ...scan,
        classNames: labelFile.classNames,
        graphs: labelFile.graph ? [labelFile.graph] : scan.graphs,
        skeleton: labelFile.skeleton,
      }
    : scan;
  const otherReadings = [...scan.otherReadings, ...(doubt?.others ?? [])];
  return toDataset(path, { ...described, records, skipped, otherReadings }, store, options);
}

async function scanFiles(path: string, listing: Listing, store: ValueStore, options: OpenOptions): Promise<Scan> {
  const collector = new Collector(store, options);
  const { description, files } = await readFiles(path, listing, collector, options);
  const { found, firstFault } = collector;
  if (found.records.length === 0) throw firstFault ?? noClips(path, found.skipped);
  if (collector.crowded.length > 0) {
    const kept = found.records.reduce((most, { shape }) => Math.max(most, shape[3]), 1);
    collector.doubt('persons', path, {
      taken: `bodies were left out of ${listNames(collector.crowded)}, as a clip keeps ${kept}`,
      others: [{ args: ['--max-persons', String(kept + 1)], meaning: 'one more body' }],
    });
  }
  const table = files.find(({ name }) => /^labels\.(csv|tsv|txt|json)$/i.test(name));
  if (table && !listing.single && !options.labels && found.records.every(({ label }) => label === undefined)) {
    try {
      const decode = decoderOf({ ...options, onNotice: collector.notice });
      if (await readTimedLabels(table.path, { whole: options.whole, text: () => decode(table) }))
        throw new InputError(`${table.path}: holds events; name it with --labels`);
      const labelFile = await readLabelFile(table, decode);
      found.records = withLabelFile(found.records, labelFile, false);
      labelFile.notices?.forEach(collector.notice);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      collector.notice(`not used: ${error.message}`);
    }
  }
  return { ...description, ...found };
}

function decoderOf({ encoding, onNotice }: OpenOptions): Decoder {
  return decoderFor(encoding, (place, { taken, others }) => onNotice?.(doubtNotice(place, taken, others)));
}

function isArray({ format }: Scan): boolean {
  return ['npy', 'npz', 'mat', 'pickle'].includes(format);
}

function noClips(path: string, skipped: Skipped): InputError {
  if (skipped.length === 0) return new InputError(`${path}: holds no clips`);
  const count = skipped.length === 1 ? '' : `all ${skipped.length} were skipped. The first, `;
  return new InputError(`${path}: has no usable clip; ${count}${skipped[0].id}: ${skipped[0].reason}`);
}

/** Moves each record for which there is a reason to `skipped`. */
function without(
  records: ClipRecord[],
  skipped: Skipped,
  reasonFor: (record: ClipRecord) => string | false | undefined,
): ClipRecord[] {
  return records.filter((record) => {
    const reason = reasonFor(record);
    if (reason) skipped.push({ id: record.id, reason });
    return !reason;
  });
}

/** A clip that comes twice, as under xsub/ and xview/, is one clip with the roles of both. */
function withUniqueIds(records: ClipRecord[], skipped: Skipped): ClipRecord[] {
  const byId = new Map<string, ClipRecord>();
  const copies = new Map<string, number>();
  for (const record of records) {
    const first = byId.get(record.id);
    const newRoles = Object.keys(record.roles ?? {}).some((split) => !first?.roles?.[split]);
    if (!first) byId.set(record.id, record);
    else if (first.digest === record.digest && first.label === record.label) {
      if (newRoles) byId.set(record.id, { ...first, roles: { ...record.roles, ...first.roles } });
      else skipped.push({ id: record.id, reason: 'a second copy of a clip' });
    } else {
      const copy = (copies.get(record.id) ?? 1) + 1;
      copies.set(record.id, copy);
      byId.set(`${record.id}#${copy}`, { ...record, id: `${record.id}#${copy}` });
    }
  }
  return [...byId.values()];
}

function withOneShape(records: ClipRecord[], skipped: Skipped): ClipRecord[] {
  const shapeOf = ({ shape: [channels, , joints] }: ClipRecord) => `${joints} joints with ${channels} values`;
  const counts = new Map<string, number>();
  for (const shape of records.map(shapeOf)) counts.set(shape, (counts.get(shape) ?? 0) + 1);
  const [usual] = [...counts].sort(([, left], [, right]) => right - left)[0] ?? [];
  return without(
    records,
    skipped,
    (record) => shapeOf(record) !== usual && `has ${shapeOf(record)}; most clips have ${usual}`,
  );
}

function infoOf(record: ClipRecord, label: number | undefined, whole: boolean | undefined): ClipInfo {
  const { id, shape, recordedFrames, subject, camera, track, recording = whole ? id : undefined } = record;
  const known = Object.entries({ subject, camera, recording, track }).filter(([, value]) => value !== undefined);
  const frames = shape[1];
  return { id, label, frames, ...(recordedFrames < frames && { recordedFrames }), ...Object.fromEntries(known) };
}

function toDataset(source: string, scan: Scan, store: ValueStore, options: OpenOptions): Dataset {
  const { records, skipped } = scan;
  const { classNames, numberedClasses, labels } = settleClasses(records, scan.classNames);
  const [channels, , joints] = records[0].shape;
  // An array does not say what its channels are: values within [0, 1] suggest a confidence, and others leave it open.
  const marked = records.every((record) => record.confidence);
  const confidence = scan.confidence ?? (marked || !isArray(scan) ? marked : undefined);
  const hash = createHash('sha256').update(JSON.stringify(classNames));
  for (const [index, { shape, digest, roles }] of records.entries())
    hash.update(JSON.stringify([shape, digest, labels[index], roles]));
  const { graph, names, read, doubt } = settleJoints({
    source,
    scan,
    coordinates: Math.min(3, channels - Number(confidence ?? false)),
    given: options.graph,
    readStored: clipReader(scan, store),
  });
  if (doubt) options.onNotice?.(doubtNotice(source, doubt.taken, doubt.others));
  const clips = records.map((record, index) => infoOf(record, labels[index], options.whole));
  return {
    source,
    format: scan.format,
    synthetic: false,
    clips,
    skipped,
    classNames,
    numberedClasses,
    channels,
    confidence,
    missing: {
      joints: sum(records.map((one) => one.missingJoints)),
      frames: sum(records.map((one) => one.emptyFrames)),
    },
    joints,
    persons: records.reduce((most, { shape }) => Math.max(most, shape[3]), scan.persons ?? 1),
    graph: findBuiltin(graph.name)?.name,
    skeleton: graph,
    jointNames: names,
    otherReadings: [...scan.otherReadings, ...(doubt?.others ?? [])],
    splits: withSubjectSplit(gatherSplits(records.map(({ roles }) => roles)), clips),
    fingerprint: hash.digest('hex'),
    read: (index) => read(records[index]),
    timeline: (index) => records[index].timeline ?? {},
  };
}
