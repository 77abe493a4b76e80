/**
 * When and where to look for somebody new. The detector sees 224 pixels of whatever it is shown, and finds large upright
 * faces best. So besides the whole picture it is shown each thing that moves, enlarged and sometimes turned, and now and
 * then a corner of the picture, for those who keep still.
 */
import { distance, type Picture, type Position, type Region, wholePicture } from './picture.js';

/** Seconds between looks of each kind, while nobody is followed and while somebody is. */
const PAUSES = {
  nobody: { stirring: 0, still: 1, closer: 0.25, corner: 2 },
  somebody: { stirring: 1, still: 4, closer: 0.25, corner: 4 },
};

/** Fewer changed cells than this are noise, and a patch of fewer is no person. */
const LEAST_CHANGES = { stirring: 3, patch: 10 };

/** Changes within this share of the picture from each other are one patch. */
const PATCH_GAP = 0.05;

/** A patch within this share of a followed body's size from its hips is taken for its shadow. */
const SHADOW = 0.5;

/** The detector sees a patch with this much room, and at least this share of the picture. */
const CLOSER = { margin: 2, least: 0.3 };

/** The region of a body that stands is this many times its height. */
const STANDING = 1.5;

const CORNER_SHARE = 0.6;

export interface Look {
  region: Region;
  /** A "body" is a guess for the landmark network, since the detector misses people who are seen from behind. */
  kind: 'whole' | 'part' | 'body';
}

type Round = 'whole' | 'closer' | 'corner';

export class Lookout {
  private readonly lastAt: Partial<Record<Round, number>> = {};
  private readonly counts = { whole: 0, closer: 0, corner: 0 };

  /** `changes` are the places that have just changed, and that none of the `followed` bodies accounts for. */
  looks(picture: Picture, seconds: number, changes: readonly Position[], followed: readonly Region[]): Look[] {
    const whole = wholePicture(picture);
    const pauses = followed.length > 0 ? PAUSES.somebody : PAUSES.nobody;
    const isDue = (round: Round, pause: number) => seconds - (this.lastAt[round] ?? Number.NEGATIVE_INFINITY) >= pause;
    const looks: Look[] = [];
    const add = (round: Round, look: (count: number) => Look) => {
      this.lastAt[round] = seconds;
      looks.push(look(this.counts[round]++));
    };
    if (isDue('whole', changes.length >= LEAST_CHANGES.stirring ? pauses.stirring : pauses.still)) {
      add('whole', () => ({ kind: 'whole', region: whole }));
    }
    const patches = isDue('closer', pauses.closer)
      ? patchesOf(changes, PATCH_GAP * whole.size).filter((patch) =>
          followed.every((body) => distance(body, patch) > SHADOW * body.size),
        )
      : [];
    if (patches.length > 0) {
      add('closer', (count) => closerLook(patches[count % patches.length], Math.floor(count / patches.length), whole));
    } else if (looks.length === 0 && isDue('corner', pauses.corner)) {
      add('corner', (count) => ({ kind: 'part', region: corner(picture, count) }));
    }
    return looks;
  }
}

/** The square around each group of neighbouring changes. */
function patchesOf(changes: readonly Position[], gap: number): Region[] {
  const left = new Set(changes);
  const patches: Region[] = [];
  for (const first of left) {
    const group = [first];
    left.delete(first);
    for (const member of group) {
      for (const other of left) {
        if (Math.abs(other.x - member.x) > gap || Math.abs(other.y - member.y) > gap) continue;
        group.push(other);
        left.delete(other);
      }
    }
    if (group.length < LEAST_CHANGES.patch) continue;
    const [xs, ys] = [group.map(({ x }) => x), group.map(({ y }) => y)];
    const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    patches.push({ x: (x0 + x1) / 2, y: (y0 + y1) / 2, size: Math.max(x1 - x0, y1 - y0), angle: 0 });
  }
  return patches;
}

/** In turn: upright, as a standing body, turned right, upright, as a body, turned left. */
function closerLook(patch: Region, round: number, whole: Region): Look {
  if (round % 3 === 1) return { kind: 'body', region: { ...patch, size: STANDING * patch.size } };
  const size = Math.min(whole.size, Math.max(CLOSER.margin * patch.size, CLOSER.least * whole.size));
  const quarterTurns = [0, 0, 1, 0, 0, -1][round % 6];
  return { kind: 'part', region: { ...patch, size, angle: (quarterTurns * Math.PI) / 2 } };
}

function corner({ width, height }: Picture, count: number): Region {
  const size = CORNER_SHARE * Math.max(width, height);
  const along = (length: number, far: number) => Math.min(size, length) / 2 + far * Math.max(0, length - size);
  return { x: along(width, count % 2), y: along(height, (count >> 1) % 2), size, angle: 0 };
}
