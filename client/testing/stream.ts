import { range } from '../../common/arrays.js';
import { Unreachable } from '../connection.js';
import { pause, unlessAborted } from '../waiting.js';

export const classNames = ['background', 'wave', 'fall'];
export const window = { frames: 8, hop: 2, background: 'background' };
export const input = {
  channels: 2,
  frames: 8,
  joints: 1,
  persons: 1,
  preprocessing: { coordinates: 2, confidence: false, window },
};

/** A frame shows its class as x − 1, and the classifier names that of a window's middle frame. */
export const showing = (label) => (label === null ? null : [[label + 1, 1]]);

export const script = (...runs) => runs.flatMap(([label, frames]) => range(frames).map(() => label));

/**
 * `link()` is asked as each pass begins: "cut" fails it, "silent" never answers it, and an error is thrown. `passes` has
 * all that were begun.
 */
export function classifierOf({ clipsPerPass = 4, milliseconds = 0, logit = 9, link = () => 'up', spec = input } = {}) {
  const passes = [];
  const classify = async (clips, { isolate, signal }) => {
    const state = link();
    passes.push({ clips: clips.length, isolate, at: performance.now(), state });
    if (state instanceof Error) throw state;
    if (state === 'cut') throw new Unreachable('the connection was cut');
    if (state === 'silent') await unlessAborted(new Promise(() => undefined), signal);
    if (milliseconds) await pause(milliseconds, signal);
    return clips.map(({ values, frames, joints }) => ({
      logits: classNames.map((_, label) => (values[(frames >> 1) * joints] === label + 1 ? logit : 0)),
    }));
  };
  return { input: spec, classNames, clipsPerPass, classify, passes };
}

/** A link that is in `state` between two times in seconds, from now. */
export function during(state, from, to) {
  const start = performance.now();
  return () => (performance.now() - start >= 1000 * from && performance.now() - start < 1000 * to ? state : 'up');
}
