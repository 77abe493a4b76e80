/** Which format a set of files is in. A single file is known by its content, and a folder by most of its files. */
import { InputError } from '../../common/errors.js';

import { listNames } from '../labels/labels.js';
import { isNpy } from '../python/npy.js';
import { signature } from '../storage/bytes.js';
import { type DataFile, extensionOf, type Listing, stemOf, unzip, withoutExtension } from '../storage/listing.js';
import type { Collector, Description } from '../storage/scan.js';
import { isZip } from '../storage/zip.js';
import { readAnnotations } from './annotations.js';
import { readNpyFiles, readNpzFiles } from './arrays.js';
import { loadJson, readKinetics, readListed } from './json-clips.js';
import { parseNtuName, readNtu } from './ntu.js';
import { readOpenPose } from './openpose.js';
import type { ReadOptions } from './options.js';
import { readTables } from './table/clips.js';

/** Among equally many files, the earlier kind wins. */
const KINDS = ['ntu', 'npz', 'npy', 'pickle', 'json', 'table'] as const;
type Kind = (typeof KINDS)[number];

const EXTENSIONS: Record<string, Kind> = {
  '.skeleton': 'ntu',
  '.npz': 'npz',
  '.npy': 'npy',
  '.pkl': 'pickle',
  '.pickle': 'pickle',
  '.json': 'json',
  '.csv': 'table',
  '.tsv': 'table',
  '.tab': 'table',
  '.txt': 'table',
};

const ADVICE: [RegExp, string][] = [
  [/\.(xlsx?|xlsm|ods|numbers)$/i, 'is a spreadsheet; save it as CSV'],
  [/\.(mp4|avi|mov|mkv|webm|jpe?g|png)$/i, 'shows no skeletons; extract them first, with MediaPipe or OpenPose'],
  [/\.(tar|t?gz|bz2|xz|7z|rar|zst)$/i, 'is an archive other than zip; unpack it first'],
  [/\.(pth?|ckpt|safetensors)$/i, 'holds weights and not clips; see "cryptogcn import"'],
  [/\.(mat|h5|hdf5|parquet|c3d|bvh)$/i, 'is in a format that is not read; save it as .npy or CSV'],
];

/** Files that lie beside clips and describe them. */
const NOT_CLIPS = /^(read_?me|licen[cs]e|labels?|classes|class_?names|notes?|requirements|.*missing_skeletons)$/i;
const LABELS = /[._]labels?\.(json|pkl|pickle)$/i;
const JSON_PROBES = 20;

function kindOf({ name }: DataFile): Kind | undefined {
  if (NOT_CLIPS.test(stemOf(name)) || LABELS.test(name)) return undefined;
  const kind = EXTENSIONS[extensionOf(name)];
  return kind === 'table' && extensionOf(name) === '.txt' && parseNtuName(name) ? 'ntu' : kind;
}

async function kindByContent(file: DataFile): Promise<Kind | 'zip'> {
  const advice = ADVICE.find(([pattern]) => pattern.test(file.name));
  if (advice) throw new InputError(`${file.path}: ${advice[1]}`);
  if (file.size === 0) throw new InputError(`${file.path}: is empty`);
  const bytes = await file.open();
  const named = EXTENSIONS[extensionOf(file.name)];
  if (isNpy(bytes)) return 'npy';
  if (isZip(bytes)) return named === 'npz' ? 'npz' : 'zip';
  if (signature(bytes, 1) === '\x80') return 'pickle';
  if (extensionOf(file.name) === '.zip') return 'zip';
  if (named && named !== 'table') return named;
  // Only plain characters matter here, and these remain of them in any Unicode encoding.
  const start = signature(bytes, 256).replace(/[^\n -~]/g, '');
  return /^\s*(\{\s*"|\[\s*\[)/.test(start) ? 'json' : /^\d+\s*\n(0\s*\n)*\d\s*\n\d{8,} /.test(start) ? 'ntu' : 'table';
}

type JsonKind = 'listed' | 'kinetics' | 'openpose';

function jsonKind(json: unknown): JsonKind | undefined {
  if (Array.isArray(json))
    return json.some((frame) => Array.isArray(frame) && frame.some(Array.isArray)) ? 'listed' : undefined;
  const keys = Object.keys(json ?? {}).map((key) => key.trim().toLowerCase());
  if (keys.includes('skeletons')) return 'listed';
  return keys.includes('people') ? 'openpose' : keys.includes('data') ? 'kinetics' : undefined;
}

/** The kind of the first file that has one, or else the first fault. */
async function probeJson(files: DataFile[]): Promise<JsonKind | InputError> {
  let fault: InputError | undefined;
  for (const file of files.slice(0, JSON_PROBES)) {
    try {
      const kind = jsonKind(await loadJson(file, () => undefined));
      if (kind) return kind;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fault ??= error;
    }
  }
  const expected = '"skeletons" (NW-UCLA), "data" (Kinetics-skeleton), "people" (OpenPose) or a list of frames';
  return fault ?? new InputError(`${files[0].path}: holds no clip; expected ${expected}`);
}

/** The files of each kind, the most numerous first. */
function byKind(files: readonly DataFile[]): [Kind, DataFile[]][] {
  const kinds = files.map(kindOf);
  return KINDS.map((kind): [Kind, DataFile[]] => [kind, files.filter((_, index) => kinds[index] === kind)])
    .filter(([, own]) => own.length > 0)
    .sort(([, left], [, right]) => right.length - left.length);
}

/** Archives that stand in for a folder, as NTU 120's two do, are opened. */
async function candidates(
  source: string,
  { files, single }: Listing,
): Promise<{ all: DataFile[]; groups: [Kind, DataFile[]][] }> {
  let all = files;
  if (single) {
    const kind = await kindByContent(single);
    if (kind !== 'zip') return { all, groups: [[kind, [single]]] };
    all = await unzip(single, '');
  } else if (byKind(files).every(([, own]) => own.every(({ name }) => extensionOf(name) === '.txt'))) {
    const archives = files.filter(({ name }) => extensionOf(name) === '.zip');
    const prefix = (name: string) => (archives.length > 1 ? `${withoutExtension(name)}/` : '');
    for (const archive of archives) all = all.concat(await unzip(archive, prefix(archive.name)));
  }
  const groups = byKind(all);
  if (groups.length > 0) return { all, groups };
  const extensions = [...new Set(all.map(({ name }) => extensionOf(name) || name))];
  throw new InputError(
    `${source}: holds no clips; expected .skeleton, .json, .csv, .tsv, .npy, .npz or .pkl files, ` +
      (extensions.length > 0 ? `got ${listNames(extensions)}` : 'but it is empty'),
  );
}

/** Reads the files into `collector`. `files` are all that were found, after any archive was opened. */
export async function readFiles(
  source: string,
  listing: Listing,
  collector: Collector,
  options: ReadOptions,
): Promise<{ description: Description; files: DataFile[] }> {
  const { all, groups } = await candidates(source, listing);
  let fault: InputError | undefined;
  for (const [kind, files] of groups) {
    const exact = kind === 'json' ? await probeJson(files) : kind;
    if (exact instanceof InputError) {
      fault ??= exact;
      continue;
    }
    const others = groups.flatMap(([other, own]) => (other === kind || (other === 'json' && fault) ? [] : own));
    if (others.length > 0) {
      const names = listNames(others.map(({ name }) => name));
      collector.notice(`${source}: read its ${extensionOf(files[0].name)} files, and left out ${names}`);
    }
    const readers = {
      ntu: () => readNtu(files, collector, options),
      npz: () => readNpzFiles(files, collector, options),
      npy: () => readNpyFiles(files, collector, options, all),
      pickle: () => readAnnotations(files, collector, options),
      listed: () => readListed(files, collector),
      kinetics: () => readKinetics(files, collector, options),
      openpose: () => readOpenPose(files, collector, options, listing.rootName),
      table: () => readTables(files, collector, options),
    };
    return { description: await readers[exact](), files: all };
  }
  throw fault;
}
