import { WireCodec } from '../engines/wire.js';

/** The codec for keys and ciphertexts that are SEAL's own objects, made with the parameters of a SealContext. */
export const sealObjectCodec = (seal) => new WireCodec(seal);
