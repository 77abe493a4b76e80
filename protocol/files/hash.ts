/** SHA-256 wherever the code runs: Node's own, which is several times as fast, or else one in JavaScript. */
import { sha256 } from '@noble/hashes/sha2.js';

const system = globalThis.process?.getBuiltinModule?.('node:crypto');

export interface RunningHash {
  update(bytes: Uint8Array): void;
  /** Of all that it has been given. It can be given more afterwards. */
  digest(): Uint8Array;
}

export function startHash(): RunningHash {
  if (system) {
    const hash = system.createHash('sha256');
    return { update: (bytes) => hash.update(bytes), digest: () => hash.copy().digest() };
  }
  const hash = sha256.create();
  return { update: (bytes) => hash.update(bytes), digest: () => hash.clone().digest() };
}
