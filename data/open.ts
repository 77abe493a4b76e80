/** Opens a data set: lists its files, reads them or finds them in the cache, then settles labels, classes and splits. */
import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { readText, sortNaturally } from '../common/text.js';
import type { Dataset } from './dataset.js';
import { impliedSkeleton } from './graphs/skeletons.js';
import { classKey, numberNames } from './labels/labels.js';
import { nameIndex, withLabelFile, withPathLabels, withPathRoles } from './labels/tags.js';
import { byLowerCase, labelFileFor } from './readers/arrays.js';
import { NTU_CLASSES } from './readers/class-names.js';
import { readFiles } from './readers/detect.js';
import { readLabelFile } from './readers/label-file.js';
import { parseNtuName } from './readers/ntu.js';
import type { ReadOptions } from './readers/options.js';
import { gatherSplits } from './splits/split.js';
import { cachedScan } from './storage/cache.js';
import { diskFile, extensionOf, type Listing, listFiles } from './storage/listing.js';
import { type ClipRecord, Collector, clipReader, NO_BODY, type Scan, type Store } from './storage/scan.js';

export interface OpenOptions extends ReadOptions, Observer {}

type Skipped = Dataset['skipped'];

const SHOWN_NOTICES = 3;

export async function openDataset(path: string, options: OpenOptions = {}): Promise<Dataset> {
  const { labels, labelFrom, ignore, columns, axes, joints, maxPersons } = options;
  const labelFile = labels === undefined ? undefined : await readLabelFile(diskFile(labels));
  const ignored = ignore === undefined ? [] : (await readText(ignore)).split(/[\n,;]/);
  const listing = listFiles(path, (name, siblings) =>
    extensionOf(name) === '.npy' ? [labelFileFor(name, byLowerCase(siblings())) ?? []].flat() : [],
  );
  const lists = [labels, ignore].flatMap((file) => (file === undefined ? [] : [resolve(file)]));
  listing.files = listing.files.filter((file) => !lists.includes(resolve(file.path)));
  const key = [resolve(path), path, lists, labels !== undefined, labelFrom, columns, axes, joints, maxPersons];
  const { scan, store } = await cachedScan(listing, key, (into) => scanFiles(path, listing, into, options));

  const skipped = [...scan.skipped];
  let records = labelFile
    ? withLabelFile(scan.records, labelFile, isArray(scan))
    : withPathLabels(scan.records, listing.rootName, labelFrom);
  records = withPathRoles(records);
  const isIgnored = nameIndex(ignored.map((name) => [name, true]));
  records = without(records, skipped, ({ id }) => isIgnored(id) && 'on the ignore list');
  // An unlabelled array keeps its empty rows, so that a clip's position is its row.
  records = without(
    records,
    skipped,
    ({ recordedFrames, label }) => recordedFrames === 0 && (label ?? null) !== null && NO_BODY,
  );
  records = withOneShape(withUniqueIds(records, skipped), skipped);
  if (records.length === 0) throw noClips(path, skipped);

  const notices = scan.notices.slice(0, SHOWN_NOTICES);
  if (skipped.length > 0) {
    const [{ id, reason }] = skipped;
    notices.push(
      `skipped ${skipped.length} of ${skipped.length + records.length} clips, which "inspect" lists. The first, ${id}: ${reason}`,
    );
  }
  for (const notice of notices) options.onNotice?.(notice);
  const described = labelFile
    ? { ...scan, classNames: labelFile.classNames, graph: labelFile.graph ?? scan.graph }
    : scan;
  return toDataset(path, described, records, skipped, store);
}

async function scanFiles(path: string, listing: Listing, store: Store, options: OpenOptions): Promise<Scan> {
  const collector = new Collector(store, options);
  const { description, files } = await readFiles(path, listing, collector, options);
  const { found, firstFault } = collector;
  if (found.records.length === 0) throw firstFault ?? noClips(path, found.skipped);
  const table = files.find(({ name }) => /^labels\.(csv|tsv|json)$/i.test(name));
  if (table && !listing.single && !options.labels && found.records.every(({ label }) => label === undefined)) {
    try {
      found.records = withLabelFile(found.records, await readLabelFile(table), false);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      collector.notice(`not used: ${error.message}`);
    }
  }
  return { ...description, ...found };
}

function isArray({ format }: Scan): boolean {
  return format === 'npy' || format === 'npz';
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

/** Numbered labels keep their numbers, so that they mean the same in any subset. Named ones are sorted. */
function settleClasses(records: ClipRecord[], given: string[] = []) {
  const labels = records.map(({ label }) => label ?? undefined);
  const present = labels.filter((label) => label !== undefined);
  if (present.every((label) => typeof label === 'number')) {
    const count = present.reduce((most, label) => Math.max(most, label + 1), given.length);
    const isNtu =
      present.length > 0 &&
      records.every(({ id, label }) => typeof label !== 'number' || parseNtuName(id)?.action === label + 1);
    const classNames = isNtu
      ? NTU_CLASSES.slice(0, count > 60 ? 120 : 60)
      : [...given, ...numberNames(count).slice(given.length)];
    return {
      classNames,
      numberedClasses: true,
      labels: labels.map((label) => (typeof label === 'number' ? label : undefined)),
    };
  }
  const nameOf = (label: string | number) =>
    typeof label === 'number' ? (given[label] ?? String(label)) : label.normalize('NFC');
  const spellings = new Map(
    present
      .map(nameOf)
      .reverse()
      .map((name) => [classKey(name), name]),
  );
  const classNames = sortNaturally([...spellings.values()], (name) => name);
  const indices = new Map(classNames.map((name, index) => [classKey(name), index]));
  const indexOf = (label?: string | number) => (label === undefined ? undefined : indices.get(classKey(nameOf(label))));
  return { classNames, numberedClasses: false, labels: labels.map(indexOf) };
}

function toDataset(source: string, scan: Scan, records: ClipRecord[], skipped: Skipped, store: Store): Dataset {
  const { classNames, numberedClasses, labels } = settleClasses(records, scan.classNames);
  const [channels, , joints] = records[0].shape;
  // An array does not say what its channels are: values within [0, 1] suggest a confidence, and others leave it open.
  const marked = records.every((record) => record.confidence);
  const confidence = scan.confidence ?? (marked || !isArray(scan) ? marked : undefined);
  const hash = createHash('sha256').update(JSON.stringify(classNames));
  for (const [index, { shape, digest, roles }] of records.entries())
    hash.update(JSON.stringify([shape, digest, labels[index], roles]));
  const read = clipReader(scan, store);
  return {
    source,
    format: scan.format,
    synthetic: false,
    clips: records.map(({ id, shape: [, frames], recordedFrames }, index) => ({
      id,
      label: labels[index],
      frames,
      ...(recordedFrames < frames && { recordedFrames }),
    })),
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
    graph: scan.graph ?? impliedSkeleton(joints, channels > 2 && !confidence),
    splits: gatherSplits(records.map(({ roles }) => roles)),
    fingerprint: hash.digest('hex'),
    read: (index) => read(records[index]),
  };
}
