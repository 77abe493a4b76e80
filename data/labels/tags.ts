/** Where clips get their labels and roles when their files do not carry them: from paths, or from a file of labels. */
import { InputError } from '../../common/errors.js';
import type { Doubt } from '../doubt.js';
import type { LabelFile } from '../readers/label-file.js';
import { FROM_PATH } from '../readers/options.js';
import { type Role, roleIn, roleNamed } from '../splits/split.js';
import type { ClipRecord } from '../storage/scan.js';
import { listNames } from './labels.js';
import { type PathFacts, pathFacts } from './path-facts.js';

const MOST_STRAYS = 2;
const EXTENSIONS =
  /(\.(skeleton|jsonl?|[ct]sv|txt|np[yz]|mat|pkl|xlsx|parquet|trc|h5|eaf|avi|mp4|m[4ko]v|webm|wmv|flv|mpe?g|m?ts|3gp|ogv|wav|jpe?g|png))+$/i;

/** A clip's name as lists of clips may write it. */
export function listedName(name: string): string {
  return name.trim().replaceAll('\\', '/').replace(/^\.\//, '').normalize('NFKC').replace(EXTENSIONS, '').toLowerCase();
}

/** A path, and each of its ends: a/b/c, b/c and c. */
function endsOf(name: string): string[] {
  return listedName(name)
    .split('/')
    .map((_, at, parts) => parts.slice(at).join('/'));
}

/** Finds a clip in a list that may write its path with more folders or with fewer. */
export function nameIndex<Entry>(entries: readonly [string, Entry][]): (id: string) => Entry | undefined {
  const whole = new Map(entries.map(([name, entry]) => [listedName(name), entry]));
  const longer = new Map<string, Entry | undefined>();
  for (const [name, entry] of whole) {
    for (const end of endsOf(name).slice(1)) longer.set(end, longer.has(end) ? undefined : entry);
  }
  return (id) => {
    const [name, ...ends] = endsOf(id);
    return (
      whole.get(name) ?? longer.get(name) ?? ends.map((end) => whole.get(end)).find((entry) => entry !== undefined)
    );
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

/**
 * A clip without a label takes that of its folder, if the folders differ, or else of its file's name. Its subject and
 * camera come from the path too. With `labelled`, the labels are settled already.
 */
export function withPathFacts(
  records: ClipRecord[],
  rootName: string,
  labelFrom: string | undefined,
  labelled: boolean,
): { records: ClipRecord[]; strays: Set<string>; doubt?: Doubt } {
  const forced = !labelled && FROM_PATH.includes(labelFrom ?? '');
  const pathOf = ({ path, id }: ClipRecord) => path ?? (forced ? id : undefined);
  const paths = [...new Set(records.flatMap((record) => pathOf(record) ?? []))];
  const found = pathFacts(paths);
  const byPath = new Map<string | undefined, PathFacts>(paths.map((path, index) => [path, found[index]]));
  const folders = new Set(found.flatMap(({ folderLabel }) => folderLabel ?? []));
  const byFolder = forced ? labelFrom !== 'file' : folders.size > 1;
  const labelOf = ({ nameLabel, folderLabel, topFolder }: PathFacts, path = '') => {
    if (labelFrom === 'top-folder' && topFolder) return topFolder;
    if (byFolder) return folderLabel ?? (forced ? (path.split('/').at(-2) ?? rootName) : null);
    return nameLabel === null ? (folderLabel ?? null) : nameLabel || (folderLabel ?? rootName);
  };
  const told = records.map((record) => {
    const facts = byPath.get(pathOf(record));
    if (!facts) return record;
    const keeps = labelled || (record.label !== undefined && !forced);
    const { subject = facts.subject, camera = facts.camera } = record;
    return { ...record, subject, camera, label: keeps ? record.label : labelOf(facts, pathOf(record)) };
  });
  const byPaths = !labelled && !forced && byFolder && records.every(({ label }) => label === undefined);
  if (!byPaths) return { records: told, strays: new Set() };
  // A file or two beside the folders of the classes is a sample, or all the data once more.
  const outside = told.filter(({ path }) => path !== undefined && !path.includes('/'));
  const few = new Set(outside.map(({ path }) => path)).size <= Math.min(MOST_STRAYS, paths.length / 3);
  const tops = [...new Set(found.flatMap(({ topFolder }) => topFolder ?? []))];
  const others = [{ args: ['--label-from', 'top-folder'], meaning: `the classes ${listNames(tops)}` }];
  const doubt = { taken: `took the nearest folders for the classes, ${listNames([...folders])}`, others };
  const differ = tops.length > 1 && tops.some((name) => !folders.has(name));
  return { records: told, strays: new Set(few ? outside.map(({ id }) => id) : []), doubt: differ ? doubt : undefined };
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
