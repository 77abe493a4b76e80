/** The files of a data set, whether it is a folder, a zip archive or a single file. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, type Stats, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { fileError, InputError, systemCode } from '../../common/errors.js';
import { checkSize, MAX_TEXT_BYTES, sortNaturally } from '../../common/text.js';
import { formatCount } from '../../common/units.js';
import { shownSource, sourceKind } from '../../pose/node/source.js';
import { type Bytes, FileBytes, memoryBytes } from './bytes.js';
import { listZip, MAX_FILES } from './zip.js';

const MAX_FOLDER_DEPTH = 32;

/** Smaller files are read whole, so that thousands of them are not open at once. */
const READ_WHOLE_BYTES = 4e6;

/** What operating systems, editors and office programs leave beside a user's files. */
const CLUTTER = /^(\.|~\$|__MACOSX$|__pycache__$|node_modules$|Thumbs\.db$|desktop\.ini$)/i;

export interface DataFile {
  /** Below the data set's root, with "/" between folders. */
  name: string;
  /** For messages. */
  path: string;
  size: number;
  open(): Promise<Bytes>;
}

export interface Listing {
  files: DataFile[];
  /** The file that was named, if it was not a folder. */
  single: DataFile | undefined;
  /** The folder's name, or that of the folder in which the single file lies. */
  rootName: string;
  /** Changes whenever a file does. */
  stamp: string;
  /** Whether a file is so new that it could change again without its times showing it. */
  unsettled: boolean;
}

export function extensionOf(name: string): string {
  return extname(name).toLowerCase();
}

/** The name, with its folders, without the extension. */
export function withoutExtension(name: string): string {
  return name.slice(0, name.length - extname(name).length);
}

export function stemOf(name: string): string {
  return withoutExtension(basename(name));
}

export function byLowerCase(names: readonly string[]): Map<string, string> {
  return new Map(names.map((name) => [name.toLowerCase(), name]));
}

/** The whole of a file that is parsed as text. */
export async function contentOf(file: DataFile): Promise<Buffer> {
  checkSize(file.size, MAX_TEXT_BYTES, file.path);
  const bytes = await file.open();
  const content = bytes.read(0, bytes.size);
  if (bytes instanceof FileBytes) bytes.close();
  return content;
}

function statOf(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    throw fileError(path, error);
  }
}

export function diskFile(path: string, name = basename(path), stats = statOf(path)): DataFile {
  if (!stats.isFile()) {
    throw new InputError(`${path}: expected a file, got a ${stats.isDirectory() ? 'folder' : 'pipe or device'}`);
  }
  const open = async () => {
    try {
      return stats.size > READ_WHOLE_BYTES ? new FileBytes(path) : memoryBytes(readFileSync(path), path);
    } catch (error) {
      throw fileError(path, error);
    }
  };
  return { name, path, size: stats.size, open };
}

/** Follows links. A folder that is reached a second time is not entered again. */
function* walk(folder: string, prefix: string, seen: Set<string>): Generator<[string, string, Stats]> {
  if (prefix.split('/').length > MAX_FOLDER_DEPTH) {
    throw new InputError(`${folder}: lies more than ${MAX_FOLDER_DEPTH} folders deep, which is the limit`);
  }
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch (error) {
    throw fileError(folder, error);
  }
  for (const name of names.filter((own) => !CLUTTER.test(own)).sort()) {
    const path = join(folder, name);
    let stats: Stats;
    try {
      stats = statSync(path);
    } catch (error) {
      if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ELOOP') continue;
      throw fileError(path, error);
    }
    if (stats.isFile()) yield [path, prefix + name, stats];
    else if (stats.isDirectory() && !seen.has(identity(stats))) {
      yield* walk(path, `${prefix}${name}/`, seen.add(identity(stats)));
    }
  }
}

function identity({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

/** `companions` names further files that belong to a single file, of which those that exist are listed too. */
export function listFiles(path: string, companions: (name: string, siblings: () => string[]) => string[]): Listing {
  const kind = sourceKind(path);
  if (kind === 'url' || kind === 'camera') {
    throw new InputError(`${shownSource(path)}: expected a file or a folder; "detect" takes a camera or its URL`);
  }
  const root = statOf(path);
  const folder = root.isDirectory() ? path : dirname(path);
  const entry = (name: string): [string, string, Stats] => [join(folder, name), name, statOf(join(folder, name))];
  const found = root.isDirectory()
    ? walk(path, '', new Set([identity(root)]))
    : [basename(path), ...companions(basename(path), () => siblingsIn(folder))].map(entry);
  const files: DataFile[] = [];
  const hash = createHash('sha256');
  let unsettled = false;
  for (const [file, name, stats] of found) {
    if (files.push(diskFile(file, name, stats)) > MAX_FILES) {
      throw new InputError(`${path}: holds more than ${formatCount(MAX_FILES)} files, which is the limit`);
    }
    hash.update(`${name}\0${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}\0`);
    // Most file systems stamp times to a few milliseconds, and some to two seconds.
    unsettled ||= Math.abs(Date.now() - stats.ctimeMs) < (stats.ctimeMs % 1000 === 0 ? 2000 : 20);
  }
  const rootName = basename(resolve(folder));
  const single = root.isDirectory() ? undefined : files[0];
  return { files: sortNaturally(files, ({ name }) => name), single, rootName, stamp: hash.digest('hex'), unsettled };
}

function siblingsIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The files in an archive. `prefix` goes before their names. */
export async function unzip(archive: DataFile, prefix: string): Promise<DataFile[]> {
  const members = await listZip(await archive.open());
  const files = members
    .map((member) => ({ ...member, name: member.name.replace(/^(\.?\/)+/, '') }))
    .filter(({ name }) => !name.split('/').some((part) => CLUTTER.test(part)))
    .map(({ name, size, open }) => ({ name: prefix + name, path: `${archive.path}/${name}`, size, open }));
  return sortNaturally(files, ({ name }) => name);
}
