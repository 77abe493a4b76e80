/** Where clips get their labels and roles when their files do not carry them: from paths, or from a file of labels. */
import { posix } from 'node:path';
import { InputError } from '../../common/errors.js';
import type { LabelFile } from '../readers/label-file.js';
import { type Role, roleIn, roleNamed } from '../splits/split.js';
import type { ClipRecord } from '../storage/scan.js';
import { listNames } from './labels.js';

const KNOWN_EXTENSION = /\.(skeleton|json|csv|tsv|txt|npy|avi|mp4|mov)$/i;

/** A clip's name as lists of clips may write it. */
function listedName(name: string): string {
  return name
    .trim()
    .replaceAll('\\', '/')
    .replace(/^\.\//, '')
    .replace(KNOWN_EXTENSION, '')
    .normalize('NFC')
    .toLowerCase();
}

/** Finds a clip in a list by its whole id, or else by the last part, where the list or the id has no folders. */
export function nameIndex<Entry>(entries: readonly [string, Entry][]): (id: string) => Entry | undefined {
  const whole = new Map(entries.map(([name, entry]) => [listedName(name), entry]));
  const last = new Map(entries.map(([name, entry]) => [posix.basename(listedName(name)), entry]));
  return (id) => {
    const name = listedName(id);
    return whole.get(name) ?? whole.get(posix.basename(name)) ?? (name.includes('/') ? undefined : last.get(name));
  };
}

/** Labels are matched by name. For the rows of an array, which have none, they are matched by position. */
export function withLabelFile(records: ClipRecord[], { source, clips }: LabelFile, byPosition: boolean): ClipRecord[] {
  const find = nameIndex(
    clips.flatMap((clip): [string, typeof clip][] => (clip.id === undefined ? [] : [[clip.id, clip]])),
  );
  if (records.some(({ id }) => find(id)))
    return records.map((record) => ({ ...record, label: find(record.id)?.label ?? null }));
  if (byPosition && clips.length === records.length) {
    return records.map((record, index) => ({ ...record, ...clips[index], label: clips[index].label ?? null }));
  }
  if (byPosition) throw new InputError(`${source}: has ${clips.length} labels for ${records.length} clips`);
  const ids = listNames(records.slice(0, 3).map(({ id }) => id));
  throw new InputError(
    `${source}: names none of the clips; expected a name and a label on each line, for clips such as ${ids}`,
  );
}

/** "wave_03" and "wave (2)" are both of the class "wave". */
function labelInName(path: string): string {
  const words = posix.basename(path).split(/(?<=[^a-z])(?=[a-z])|(?<=[a-z])(?=[^a-z])/i);
  const name = words.length > 1 ? words.filter((word) => !roleNamed(word)).join('') : words[0];
  const trimmed = name.replace(/^[\s_.-]+|[\s_.-]+$/g, '');
  // Digits that touch the name count the takes only if no other number does: "wave3", but "class0_12".
  const parted = trimmed.replace(/[\s_.(-][\s_.()\d-]*$/, '');
  return parted === trimmed || /^\d{4,}$/.test(parted) ? parted.replace(/\d+$/, '') : parted;
}

function labelInFolder(path: string): string | undefined {
  return path
    .split('/')
    .slice(0, -1)
    .findLast((folder) => !roleNamed(folder));
}

/** A clip without a label takes that of its folder, if the folders differ, or else of its file's name. */
export function withPathLabels(records: ClipRecord[], rootName: string, labelFrom: string | undefined): ClipRecord[] {
  const forced = labelFrom === 'folder' || labelFrom === 'file';
  const folders = new Set(records.flatMap(({ path }) => (path === undefined ? [] : (labelInFolder(path) ?? []))));
  const byFolder = forced ? labelFrom === 'folder' : folders.size > 1;
  return records.map((record) => {
    const path = record.path ?? (forced ? record.id : undefined);
    if (path === undefined || (record.label !== undefined && !forced)) return record;
    const folder = labelInFolder(path);
    if (byFolder) return { ...record, label: folder ?? (forced ? rootName : null) };
    return { ...record, label: labelInName(path) || (folder ?? rootName) };
  });
}

/** Names such as train/ and test/ make a split, if every clip has one and they are not all alike. */
export function withPathRoles(records: ClipRecord[]): ClipRecord[] {
  if (records.some(({ roles }) => roles)) return records;
  const roleOf = (path = ''): Role | undefined => {
    const parts = path.split('/');
    return parts.map(roleNamed).find(Boolean) ?? parts.map(roleIn).findLast(Boolean);
  };
  const roles = records.flatMap(({ path }) => roleOf(path) ?? []);
  if (roles.length < records.length || new Set(roles).size < 2) return records;
  return records.map((record, index) => ({ ...record, roles: { standard: roles[index] } }));
}
