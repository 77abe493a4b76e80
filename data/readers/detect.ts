/** Which format a set of files is in. A single file is known by its content, and a folder by most of its files. */
import { InputError } from '../../common/errors.js';
import { listNames } from '../labels/labels.js';
import { signature } from '../storage/bytes.js';
import {
  byLowerCase,
  type DataFile,
  extensionOf,
  type Listing,
  stemOf,
  unzip,
  withoutExtension,
} from '../storage/listing.js';
import type { Collector, Description } from '../storage/scan.js';
import { isZip } from '../storage/zip.js';
import { decoderFor } from './decoder.js';
import { READERS } from './formats.js';
import type { ReadOptions } from './options.js';
import type { Reader } from './reader.js';
import { video } from './video.js';

const ADVICE: [RegExp, string][] = [
  [/\.(xls|xlsb|ods|numbers)$/i, 'is a kind of spreadsheet that is not read; save it as .xlsx or CSV'],
  [/\.(jpe?g|png)$/i, 'is one picture; give a video, or skeletons'],
  [/\.(tar|t?gz|bz2|xz|7z|rar|zst)$/i, 'is an archive other than zip; unpack it first'],
  [/\.(pth?|ckpt|safetensors)$/i, 'holds weights and not clips; see "cryptogcn import"'],
  [/\.(h5|hdf5|slp)$/i, 'is HDF5, which is not read; save it as .npy or CSV'],
  [
    /\.bvh$/i,
    'is BVH, which holds rotations; make positions of it with "pip install bvhtoolbox" and "bvh2csv --position FILE"',
  ],
  [
    /\.c3d$/i,
    'is C3D, which is not read; export its markers as .trc, or use "pip install c3d" and "c3d2csv FILE", and read that with --columns x,y,z',
  ],
];

/** Files that lie beside clips and describe them. */
const NOT_CLIPS =
  /^(read_?me|licen[cs]e|labels?|classes|class_?names|notes?|requirements|.*missing_skeletons|.*joints?_?(order|names))$/i;
const LABELS = /[._]labels?\.(json|pkl|pickle)$/i;
const SAMPLE =
  /^(sample|example|template)([-_ ]?(data|file|input|output|submission|pose|keypoints|landmarks|skeleton))?$/i;
const POSITIONS = /positions?|(?<![a-z])(pos|xyz|coord(inate)?s)(?![a-z])/gi;
const DERIVED =
  /rotations?|orientations?|quaternions?|angles?|velocit(y|ies)|(?<![a-z])(rot|quats?|euler|vel)(?![a-z])/gi;
const PROBED_FILES = 20;

/** Files of one kind, and the readers that take that kind. */
interface Group {
  readers: Reader[];
  files: DataFile[];
}

function readersOf(name: string): Reader[] {
  const named = READERS.filter((reader) => reader.named?.(name));
  return named.length > 0 ? named : READERS.filter(({ extensions }) => extensions.includes(extensionOf(name)));
}

/** The files beside a single one that hold its labels. */
export function companionsOf(name: string, siblings: () => string[]): string[] {
  return readersOf(name).flatMap((reader) => reader.companion?.(name, byLowerCase(siblings())) ?? []);
}

function isVideos({ readers }: Group): boolean {
  return readers.includes(video);
}

/** The files of each kind, the most numerous first. Videos come last, as skeletons beside them are mostly theirs. */
function byKind(files: readonly DataFile[]): Group[] {
  const groups = new Map<Reader, Group>();
  for (const file of files) {
    const readers = NOT_CLIPS.test(stemOf(file.name)) || LABELS.test(file.name) ? [] : readersOf(file.name);
    const last = readers.at(-1);
    if (!last) continue;
    const group = groups.get(last) ?? { readers, files: [] };
    groups.set(last, group);
    group.files.push(file);
  }
  return READERS.flatMap((reader) => groups.get(reader) ?? []).sort(
    (left, right) => Number(isVideos(left)) - Number(isVideos(right)) || right.files.length - left.files.length,
  );
}

function refuseByName({ name, path }: DataFile): void {
  const advice = ADVICE.find(([pattern]) => pattern.test(name));
  if (advice) throw new InputError(`${path}: ${advice[1]}`);
}

/** Files that lie beside the clips in the same format: their rotations or speeds, and a sample. */
function besideClips(files: readonly DataFile[]): Set<DataFile> {
  const positions = new Set(
    files.flatMap(({ name }) => (name.search(POSITIONS) < 0 ? [] : name.replace(POSITIONS, '*'))),
  );
  const derived = files.filter(({ name }) => name.search(DERIVED) >= 0 && positions.has(name.replace(DERIVED, '*')));
  const samples = files.filter(({ name }) => SAMPLE.test(stemOf(name)));
  return new Set([...derived, ...(samples.length < files.length / 3 ? samples : [])]);
}

/** Undefined for an archive of other files. */
async function readersByContent(file: DataFile): Promise<Reader[] | undefined> {
  refuseByName(file);
  if (file.size === 0) throw new InputError(`${file.path}: is empty`);
  const bytes = await file.open();
  const named = readersOf(file.name);
  const start = signature(bytes, 256);
  const capture = /^\W*HIERARCHY\s+ROOT/.test(start)
    ? '.bvh'
    : /^[^ -~\t\n\r]P[^\t\n\r]?[^ -~]/.test(start) && bytes.size % 512 === 0 && '.c3d';
  if (capture) refuseByName({ ...file, name: capture });
  const marked = (text: string) => READERS.find((reader) => reader.signature?.test(text));
  if (isZip(bytes)) return named.some((reader) => reader.signature?.test(start)) ? named : undefined;
  // Only plain characters matter for text, and these remain of them in any Unicode encoding.
  const plain = start.replace(/[^\n -~]/g, '');
  const found = marked(start) ?? marked(plain);
  if (found && !named.includes(found) && extensionOf(file.name) !== '.jsonl')
    return readersOf(`file${found.extensions[0]}`);
  if (extensionOf(file.name) === '.zip') return undefined;
  return named.length > 0 ? named : readersOf('file.csv');
}

/** Archives are opened where they stand in for a folder, as NTU 120's two do: where they hold most of the clips. */
async function candidates(source: string, { files, single }: Listing): Promise<{ all: DataFile[]; groups: Group[] }> {
  let all = files;
  if (single) {
    const readers = await readersByContent(single);
    if (readers) return { all, groups: [{ readers, files: [single] }] };
    all = await unzip(single, '');
  }
  const archives = all.filter(({ name }) => extensionOf(name) === '.zip');
  const loose = byKind(all).flatMap((group) => group.files.filter(({ name }) => extensionOf(name) !== '.txt'));
  if (loose.length < archives.length) {
    const prefix = (name: string) => (archives.length > 1 ? `${withoutExtension(name)}/` : '');
    for (const archive of archives) all = all.concat(await unzip(archive, prefix(archive.name)));
  }
  const groups = byKind(all);
  if (groups.length > 0) return { all, groups };
  all.filter(({ name }) => /\.(bvh|c3d|h5|hdf5|slp)$/i.test(name)).forEach(refuseByName);
  const extensions = [...new Set(all.map(({ name }) => extensionOf(name) || name))];
  const known = [...new Set(READERS.map((reader) => reader.extensions[0]))];
  throw new InputError(
    `${source}: holds no clips; expected ${known.join(', ')} files, ` +
      (extensions.length > 0 ? `got ${listNames(extensions)}` : 'but it is empty'),
  );
}

/** The reader that the first files fit, or else the first fault. */
async function chooseReader({ readers, files }: Group): Promise<Reader | InputError> {
  let fault: InputError | undefined;
  for (const file of files.slice(0, PROBED_FILES)) {
    try {
      for (const reader of readers) if (!reader.fits || (await reader.fits(file, files))) return reader;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      fault ??= error;
    }
  }
  const expected = readers.flatMap((reader) => reader.expected ?? []).join(', ');
  const general = readers.find((reader) => !reader.fits);
  return general ?? fault ?? new InputError(`${files[0].path}: holds no clip; expected ${expected}`);
}

/** Reads the files into `collector`. `files` are all that were found, after any archive was opened. */
export async function readFiles(
  source: string,
  listing: Listing,
  collector: Collector,
  options: ReadOptions,
): Promise<{ description: Description; files: DataFile[] }> {
  const { all, groups } = await candidates(source, listing);
  const decode = decoderFor(options.encoding, (place, doubt) => collector.doubt('encoding', place, doubt));
  let fault: InputError | undefined;
  for (const [index, group] of groups.entries()) {
    const reader = await chooseReader(group);
    if (reader instanceof InputError) {
      fault ??= reader;
      continue;
    }
    const said = collector.found.notices.length;
    const others = groups.slice(index + 1).flatMap(({ files }) => files.map(({ name }) => name));
    if (others.length > 0) {
      collector.notice(
        `${source}: read its ${extensionOf(group.files[0].name)} files, and left out ${listNames(others)}`,
      );
    }
    const beside = besideClips(group.files);
    if (beside.size > 0)
      collector.notice(`${source}: left out, as no clips, ${listNames([...beside].map(({ name }) => name))}`);
    const description = await reader.read(
      group.files.filter((file) => !beside.has(file)),
      {
        collector,
        options,
        decode,
        single: group.files[0] === listing.single,
        all,
        rootName: listing.rootName,
      },
    );
    const videosFollow = !isVideos(group) && groups.some(isVideos);
    if (collector.found.records.length > 0 || !videosFollow) return { description, files: all };
    // These were no skeletons, but such as a list of the videos' events.
    collector.found.notices.length = said;
    collector.found.skipped.length = 0;
    collector.firstFault = undefined;
  }
  throw fault;
}
