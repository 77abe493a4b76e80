/** What a clip's path says: its class, and in names such as a10_s1_t2 or Subject3/cam1, who is shown and by which camera. */
import { posix } from 'node:path';
import { roleNamed } from '../splits/split.js';

const WORDS = {
  action: 'a|act|action|activity|g|gesture|m|movement|exercise',
  subject: 'p|s|sub|subj|subject|person|participant|performer|actor|user|signer|patient|volunteer',
  camera: 'c|cam|camera|v|view',
  take: 't|trial|take|e|essai|episode|r|rep|repeat|repetition|session',
};
type Fact = keyof typeof WORDS;
const CODE = new RegExp(`(?<![a-z])(${Object.values(WORDS).join('|')})[-_ ]?(\\d+)`, 'gi');

/** Words that say what a file holds, and not what happens in it. */
const CONTENT = /(?<![a-z])(skeletons?|joints?|keypoints?|landmarks?|poses?|positions?|data|[23]d)([23]d)?(?![a-z])/gi;

const CONTENT_FOLDER =
  /^((skeletons?|joints?|(key)?points?|landmarks?|poses?|positions?|data|[23]d|csv|json|npy|files|raw|output|videos)[-_ ]?)+$/i;

type Codes = Partial<Record<Fact, string>> & {
  /** The name without its codes. */
  rest: string;
  /** False for a single letter with a number, which may well be a class. */
  certain: boolean;
};

function codesIn(name: string): Codes {
  // "take_3" and "exercise_2" alone are the third and second clip of that class.
  const all = [...name.matchAll(CODE)];
  const found = all.filter(([code, word]) => word.length > 1 || !/[-_ ]/.test(code));
  const means = (fact: Fact, word: string) => WORDS[fact].split('|').includes(word.toLowerCase());
  const last = (fact: Fact) => {
    const own = found.filter(([, word]) => means(fact, word));
    // Beside a performer, as in S001C002P003, an S is a setup.
    return own.find(([, word]) => word.toLowerCase() !== 's') ?? own[0];
  };
  const numberOf = (fact: Fact) => last(fact)?.[2].replace(/^0+(?=\d)/, '');
  const [subject, camera] = [numberOf('subject'), numberOf('camera')];
  if (found.length < 2 && subject === undefined && camera === undefined) return { rest: name, certain: false };
  return {
    action: numberOf('action'),
    subject,
    camera,
    rest: found.reduce((rest, [code]) => rest.replace(code, '_'), name),
    certain: found.length > 1 || found[0][1].length > 1,
  };
}

/** "wave_03", "wave (2)" and "wave_3_keypoints" are all of the class "wave". */
function withoutCounter(stem: string): string {
  const bare = stem.replace(/(?<=\d)[-_. ]((key)?points|landmarks|skeleton|joints|poses?|pos(itions)?)$/i, '');
  const words = bare.split(/(?<=[^a-z])(?=[a-z])|(?<=[a-z])(?=[^a-z])/i);
  const name = words.length > 1 ? words.filter((word) => !roleNamed(word)).join('') : words[0];
  const trimmed = name.replace(/^[\s_.-]+|[\s_.-]+$/g, '');
  // Digits that touch the name count the takes only if no other number does: "wave3", but "class0_12".
  const parted = trimmed.replace(/[\s_.(-][\s_.()\d-]*$/, '');
  return parted === trimmed || /^\d{4,}$/.test(parted) ? parted.replace(/\d+$/, '') : parted;
}

export interface PathFacts {
  /** The class in the file's name. Empty if the name is only a number, and null if it only tells who is shown. */
  nameLabel: string | null;
  /** The nearest folder that may be a class. */
  folderLabel: string | undefined;
  /** The highest folder that differs among the clips. */
  topFolder: string | undefined;
  subject: string | undefined;
  camera: string | undefined;
}

/**
 * The facts of each path. A lone code such as "s1" is a subject only if it comes again and something else tells the
 * classes apart.
 */
export function pathFacts(paths: readonly string[]): PathFacts[] {
  const cautious = factsOf(paths, false);
  const bold = factsOf(paths, true);
  const distinct = (field: keyof PathFacts) => new Set(bold.map((facts) => facts[field] || undefined)).size;
  const subjects = distinct('subject');
  const classes = Math.max(distinct('nameLabel'), distinct('folderLabel'));
  return subjects > 1 && subjects < paths.length && classes > 1 && classes < paths.length ? bold : cautious;
}

function factsOf(paths: readonly string[], trustLetters: boolean): PathFacts[] {
  const known = new Map<string, Codes>();
  const trusted = (name: string): Codes => {
    const codes = known.get(name) ?? codesIn(name);
    known.set(name, codes);
    return codes.certain || (trustLetters && codes.subject !== undefined) ? codes : { rest: name, certain: false };
  };
  const labelOf = ({ action, rest }: Codes) =>
    action === undefined ? withoutCounter(rest.replace(CONTENT, '_').replace(/[-_ ]{2,}/g, '_')) : `a${action}`;
  const subjectsByFolder = new Map(
    paths.flatMap((path): [string, string][] => {
      const { subject } = trusted(posix.basename(path));
      return subject === undefined ? [] : [[posix.dirname(path), subject]];
    }),
  );
  const all = paths.map((path) => {
    const names = path.split('/');
    const parts = names.map(trusted);
    const labels = parts.map((codes, at) => (codes.rest === names[at] ? undefined : labelOf(codes)));
    const folders = names.slice(0, -1).map((name, at) => (roleNamed(name) ? '' : (labels[at] ?? name)));
    const coded = labels.at(-1);
    // A subject's folder may have another number than the names in it, and a misspelt name belongs with the others.
    const inFolder = parts.slice(0, -1).findLast(({ subject }) => subject !== undefined)?.subject;
    return {
      nameLabel: coded === undefined ? withoutCounter(posix.basename(path)) : coded || null,
      folders: folders.filter(Boolean),
      subject: parts.at(-1)?.subject ?? (inFolder && (subjectsByFolder.get(posix.dirname(path)) ?? inFolder)),
      camera: parts.findLast(({ camera }) => camera !== undefined)?.camera,
    };
  });
  const classes = classFolders(
    all.map(({ folders }) => folders),
    paths,
  );
  return all.map(({ folders, ...facts }, at) => ({
    ...facts,
    folderLabel: classes[at].at(-1),
    topFolder: classes[at][0],
  }));
}

/**
 * Each path's folders, down to the one that names its class. That is none that all share or that says what the files
 * hold, as in Fall/Keypoints/x.csv, and none that is the clip's own, as in Fall/take_1/pose.csv.
 */
function classFolders(all: string[][], paths: readonly string[]): string[][] {
  const count = (lists: string[][]) => new Set(lists.flatMap((folders) => folders.slice(-1))).size;
  const nested = all.filter(({ length }) => length > 0);
  const shared = nested[0]?.filter((name) => nested.every((folders) => folders.includes(name))) ?? [];
  const telling = all.map((folders) => folders.filter((name) => !shared.includes(name) && !CONTENT_FOLDER.test(name)));
  if (count(telling) < 2) return all;
  const above = telling.map((folders) => folders.slice(0, -1));
  const alone = new Set(paths.map((path) => posix.dirname(path))).size === paths.length;
  const counted = telling.every((folders) => /\d\)?$/.test(folders.at(-1) ?? '0'));
  return alone && count(above) > 1 && (counted || count(telling) === nested.length) ? above : telling;
}
