/** The names of the built-in skeletons' joints, and the other ways in which people spell them. */

const list = (names: string) => names.trim().split(/\s+/);
const side = (which: string, parts: string) => list(parts).map((part) => which + part);
/** Left, then right, for each part. */
const pairs = (parts: string) => list(parts).flatMap((part) => [`left${part}`, `right${part}`]);
/** All the left parts, then all the right ones. */
const limbs = (parts: string) => [...side('left', parts), ...side('right', parts)];
const rightFirst = (parts: string) => [...side('right', parts), ...side('left', parts)];
const rightPairs = (parts: string) => list(parts).flatMap((part) => [`right${part}`, `left${part}`]);

const COCO = ['nose', ...pairs('eye ear shoulder elbow wrist hip knee ankle')];
const KINECT_LIMBS = [...limbs('shoulder elbow wrist hand'), ...limbs('hip knee ankle foot')];
const OPENPOSE_TOP = ['nose', 'neck', ...rightFirst('shoulder elbow wrist')];
const OPENPOSE_REST = [...rightFirst('hip knee ankle'), ...rightPairs('eye ear')];
const POSE = [
  'nose',
  ...limbs('eyeinner eye eyeouter'),
  ...pairs('ear'),
  'mouthleft',
  'mouthright',
  ...pairs('shoulder elbow wrist pinky index thumb hip knee ankle heel footindex'),
];
const HAND = [
  'wrist',
  ...side('thumb', 'cmc mcp ip tip'),
  ...list('indexfinger middlefinger ringfinger pinky').flatMap((finger) => side(finger, 'mcp pip dip tip')),
];
const HANDS = ['lefthand', 'righthand'].flatMap((hand) => HAND.map((joint) => hand + joint));

/** In lower case and without separators. Names that fit several skeletons belong to the first. */
export const JOINT_NAMES: Record<string, string[]> = {
  'coco-17': COCO,
  'mediapipe-pose': POSE,
  'mediapipe-hand': HAND,
  'openpose-18': [...OPENPOSE_TOP, ...OPENPOSE_REST],
  'body-25': [...OPENPOSE_TOP, 'midhip', ...OPENPOSE_REST, ...limbs('bigtoe smalltoe heel')],
  'kinect-20': [...list('hipcenter spine shouldercenter head'), ...KINECT_LIMBS],
  'ntu-25': [...list('spinebase spinemid neck head'), ...KINECT_LIMBS, 'spineshoulder', ...limbs('handtip thumb')],
  'utd-20': [...list('head shouldercenter spine hipcenter'), ...KINECT_LIMBS],
  'msr-20': [
    ...list('rightshoulder leftshoulder shouldercenter spine righthip lefthip hipcenter'),
    ...rightPairs('elbow wrist hand knee ankle foot'),
    'head',
  ],
  'openni-15': [...list('head neck torso'), ...limbs('shoulder elbow hand'), ...limbs('hip knee foot')],
  'azure-32': [
    ...list('pelvis spinenavel spinechest neck'),
    ...limbs('clavicle shoulder elbow wrist hand handtip thumb'),
    ...limbs('hip knee ankle foot'),
    ...list('head nose'),
    ...limbs('eye ear'),
  ],
  'halpe-26': [...COCO, ...list('head neck hip'), ...pairs('bigtoe smalltoe heel')],
  'h36m-17': [
    'hip',
    ...rightFirst('hip knee ankle'),
    ...list('spine thorax nose head'),
    ...limbs('shoulder elbow wrist'),
  ],
  'mpii-16': [
    ...side('right', 'ankle knee hip'),
    ...side('left', 'hip knee ankle'),
    ...list('pelvis thorax upperneck headtop'),
    ...side('right', 'wrist elbow shoulder'),
    ...side('left', 'shoulder elbow wrist'),
  ],
  'mediapipe-hands': HANDS,
  'mediapipe-pose-hands': [...POSE, ...HANDS],
};

/** "leftankle" is also "ankleleft", "lankle" and "anklel". */
function spellingsOf(name: string): string[] {
  const [, before, rest, after] = /^(left|right)?(.*?)(left|right)?$/.exec(name) ?? [];
  const which = before ?? after;
  if (!which) return [name, name.replace('center', 'centre')];
  return [which + rest, rest + which, which[0] + rest, rest + which[0]];
}

const BY_SPELLING = new Map(
  Object.values(JOINT_NAMES)
    .flat()
    .flatMap((name) => spellingsOf(name).map((spelling): [string, string] => [spelling, name])),
);

/** The name that `JOINT_NAMES` has for a joint, given in lower case and without separators. */
export function knownJoint(plain: string): string | undefined {
  return BY_SPELLING.get(plain);
}

/** One word for a joint that skeletons and people name in several ways. */
export function commonName(plain: string): string {
  const [, which = '', rest = plain] = /^(left|right)(.+)$/.exec(knownJoint(plain) ?? plain) ?? [];
  const name = rest.replace(/finger/, '').replace(/^little/, 'pinky');
  return which
    ? which + name
    : (knownJoint(name) ?? name).replace(/^(midhip|hipcenter|hips|pelvis|root|spinebase)$/, 'hip');
}

/** The joint of the other side, or the joint itself. */
export function oppositeName(name: string): string {
  return name.replace(/left|right/, (which) => (which === 'left' ? 'right' : 'left'));
}

/** Holistic's joints go by their part and number, as in "left_hand_4". */
function holisticName(plain: string): string | undefined {
  const [, part, number] =
    /^(pose|body|l(?:eft)?h(?:and)?|r(?:ight)?h(?:and)?)(?:landmarks?|lm)?(\d+)$/.exec(plain) ?? [];
  if (!part) return undefined;
  return /^[pb]/.test(part)
    ? POSE[Number(number)]
    : HAND[Number(number)] && HANDS[Number(number) + (part[0] === 'l' ? 0 : HAND.length)];
}

/**
 * The names by which joints are matched, from the words that a file has for each. Words that all share, as in
 * "PoseLandmark.NOSE", and numbers are left out where that gives known names. Undefined for joints that are only numbered.
 */
export function standardNames(joints: readonly string[][]): string[] | undefined {
  const distinct = (names: string[]) => new Set(names).size === joints.length && !names.includes('');
  const lettered = joints.map((words) => words.filter((word) => !/^\d+$/.test(word)));
  const own = lettered.map((words) => words.filter((word) => !lettered.every((other) => other.includes(word))));
  const withoutPose = lettered.map((words) => words.filter((word) => !/^(pose|body|landmarks?)$/.test(word)));
  for (const words of [lettered, withoutPose, own]) {
    const known = words.map((parts) => knownJoint(parts.join('')) ?? '');
    if (distinct(known)) return known;
  }
  const plain = joints.map((words) => words.join(''));
  const parts = plain.map((name) => holisticName(name) ?? '');
  if (distinct(parts) && parts.some((name) => HANDS.includes(name))) return parts;
  return own.some((words) => words.length > 0) && distinct(plain) ? plain : undefined;
}
