/** What the names in a table's header mean. Letter case, punctuation and the order of words do not matter. */
import { memoize } from '../../../common/memoize.js';
import { JOINT_NAMES, knownJoint } from '../../graphs/joint-names.js';

export type Field = 'x' | 'y' | 'z' | 'confidence';

const FACE_MESH = 400;
const CONFIDENCE = /^(v|vis|visibility|visible|c|conf|confidence|s|score|likelihood|prob|probability)$/;

/** "leftHip_X1" gives left, hip, x, 1. */
export function wordsOf(name: string): string[] {
  return (
    name
      .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
      .toLowerCase()
      .match(/\p{L}+|\d+/gu) ?? []
  );
}

export function fieldNamed(word: string): Field | undefined {
  return word === 'x' || word === 'y' || word === 'z' ? word : CONFIDENCE.test(word) ? 'confidence' : undefined;
}

/** Names repeat from file to file. Few enough are kept that a table of any text cannot fill the memory. */
function remembered<Result>(compute: (name: string) => Result): (name: string) => Result {
  let known = memoize(compute);
  let calls = 0;
  return (name) => {
    if (++calls % 200_000 === 0) known = memoize(compute);
    return known(name);
  };
}

/** The field that a column holds, and the rest of its name, which tells the joint. */
export const parseName = remembered(fieldAndJoint);

function fieldAndJoint(name: string): { field: Field; joint: string } | undefined {
  const words = wordsOf(name.replace(/[([](m|cm|mm|px|pixels?|norm\w*)[)\]]$/i, ''));
  if (
    words.some((word) =>
      /^(b?box|roi|velocity|vel|rot|rotation|orientation|quat|quaternion|euler|angle|size)$/.test(word),
    )
  )
    return undefined;
  let index = words.findLastIndex((word) => /^[xyz]$/.test(word));
  if (index < 0) index = words.findLastIndex(fieldNamed);
  const field = fieldNamed(words[index] ?? '');
  if (field) return { field, joint: words.toSpliced(index, 1).join(' ') };
  // A field that is glued to a joint's name: LEFTHIPX, LEyex.
  const [, joint, word] = /^(.+?)(x|y|z|visibility|vis|score|confidence|conf|c|v|s)$/.exec(words.join('')) ?? [];
  const glued = word && fieldNamed(word);
  return glued && knownJoint(joint) ? { field: glued, joint } : undefined;
}

/** Holistic's hundreds of points of the face, unless they are all there is, or the user counts them among the joints. */
export function faceMeshIn(names: readonly string[], joints: number | undefined): Set<string> {
  const face = names.filter((name) => /(?<![a-z])face(?![a-z])/i.test(name));
  return new Set(face.length >= FACE_MESH && ![face.length, joints].includes(names.length) ? face : []);
}

/** Columns that are not coordinates. */
export interface Columns {
  label?: number;
  /** Together they tell one clip from another. */
  clip: number[];
  frame?: number;
  time?: number;
  person?: number;
  /** In a table with a row for each joint. */
  joint?: number;
  /** Which of several models a row comes from, such as "pose" or "left_hand". */
  part?: number;
  split?: number;
  subject?: number;
  camera?: number;
}

const NUMBERED = '(id|idx|index|no|nr|num|number|count)';

/** For each role, patterns from the most telling to the least. */
const PATTERNS = {
  label: [
    '(label|class|action|activity|gesture)name',
    'labels?|class',
    '(pose|action|class|activity|gesture|exercise)(label|class|type)',
    'action|activity|gesture|exercise|category|target|sign|pose|posename',
    `(label|class|action|activity|gesture)${NUMBERED}`,
  ],
  frame: [`frames?${NUMBERED}?`],
  time: [
    '(time|timestamp|t|ts|elapsed)(ms|msec|millis|milliseconds|s|sec|secs|seconds|us|usec|ns|ticks)?',
    'seconds|secs?|datetime',
  ],
  person: [
    `(person|body|track|player|skeleton|individual|tracking|tracker)${NUMBERED}?`,
    `pose${NUMBERED}`,
    `(hand|handedness)(${NUMBERED}|label|type|side)?`,
  ],
  joint: [
    `(landmark|joint|keypoint|point|lm|kp|node|marker)s?${NUMBERED}`,
    '(landmark|joint|keypoint|point|lm|kp|node|marker|bodypart)(name)?',
  ],
  part: ['(landmark)?type|part'],
  split: ['split|subset|set'],
  subject: [`(subject|subj|participant|performer|actor|signer|patient|volunteer|user)(${NUMBERED}|name)?`],
  camera: [`(camera|cam|view)(${NUMBERED}|name)?`],
};
const CLIP = new RegExp(
  `^(clip|video|sequence|seq|sample|file|recording|take|trial|session|subject|participant|rep)(${NUMBERED}|name|path|file)?$`,
);

const ROLES = Object.entries(PATTERNS).map(([role, patterns]) => ({
  role,
  patterns: patterns.map((pattern) => new RegExp(`^(${pattern})$`)),
}));

export const plainName = remembered((name) => wordsOf(name).join(''));

export function findColumns(header: readonly string[]): Columns {
  const names = header.map(plainName);
  const candidates = names.filter((_, column) => !/^[xyz]$/.test(parseName(header[column])?.field ?? ''));
  const found = ROLES.map(({ role, patterns }) => {
    const name = patterns.map((pattern) => candidates.find((one) => pattern.test(one))).find(Boolean);
    return [role, name === undefined ? undefined : names.indexOf(name)];
  });
  const columns: Omit<Columns, 'clip'> = Object.fromEntries(found);
  return { ...columns, clip: names.flatMap((name, column) => (CLIP.test(name) ? [column] : [])) };
}

/** The column whose name is one of `words` but for a letter too many, a letter too few, or the letters' order. */
export function misspeltColumn(header: readonly string[], words: readonly string[]): number | undefined {
  const sorted = (word: string) => [...word].sort().join('');
  const shortened = (word: string) => [...word].map((_, at) => word.slice(0, at) + word.slice(at + 1));
  const isNear = (name: string, word: string) =>
    Math.abs(name.length - word.length) < 2 &&
    (sorted(name) === sorted(word) || shortened(name).includes(word) || shortened(word).includes(name));
  const column = header.findIndex(
    (name) => !parseName(name) && words.some((word) => word.length > 4 && isNear(plainName(name), word)),
  );
  return column < 0 ? undefined : column;
}

/**
 * The order of joints that a table names: a built-in skeleton's if these are its names, that of their numbers if they
 * differ only in a number, and otherwise as they came.
 */
export function orderJoints(joints: readonly string[]): string[] {
  const plain = joints.map(plainName);
  for (const names of ['coco-17', 'mediapipe-pose', 'mediapipe-hand'].map((name) => JOINT_NAMES[name])) {
    // A common prefix, as in "PoseLandmark.NOSE", is found from the shortest name that ends like the first joint's.
    const prefixes = plain.filter((name) => name.endsWith(names[0])).map((name) => name.slice(0, -names[0].length));
    const order = names.map((name) => plain.indexOf(prefixes[0] + name));
    if (names.length === joints.length && !order.includes(-1)) return order.map((index) => joints[index]);
  }
  const numbered = plain.map((name) => /^(\D*)(\d+)(\D*)$/.exec(name));
  if (!numbered.every((match) => match && match[1] === numbered[0]?.[1] && match[3] === numbered[0][3]))
    return [...joints];
  const numberOf = new Map(joints.map((joint, index) => [joint, Number(numbered[index]?.[2])]));
  return joints.toSorted((left, right) => (numberOf.get(left) ?? 0) - (numberOf.get(right) ?? 0));
}
