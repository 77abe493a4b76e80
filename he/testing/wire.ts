import { sum } from '../../common/arrays.js';
import { loadAddon } from '../../native/addon.js';
import { nativeExpander, WireCodec } from '../engines/wire.js';

/** The addon's codec for keys and ciphertexts that are SEAL's own objects, with the parameters of a SealContext. */
export const sealObjectCodec = ({ parameters }) =>
  new WireCodec({ parameters }, nativeExpander(loadAddon().wire, parameters));

/** Of two lists whose means are about zero. */
export function correlation(left, right) {
  const dot = (one, other) => sum(one.map((value, at) => value * other[at]));
  return dot(left, right) / Math.sqrt(dot(left, left) * dot(right, right));
}
