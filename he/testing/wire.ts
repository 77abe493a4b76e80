import { loadAddon } from '../../native/addon.js';
import { nativeExpander, WireCodec } from '../engines/wire.js';

/** The addon's codec for keys and ciphertexts that are SEAL's own objects, with the parameters of a SealContext. */
export const sealObjectCodec = ({ parameters }) =>
  new WireCodec({ parameters }, nativeExpander(loadAddon().wire, parameters));
