/** node-seal, behind one module. It is Microsoft SEAL in WebAssembly: its heap ends at 4 GB, and objects are freed by hand. */
import type { SEALLibrary } from 'node-seal/implementation/seal.js';

export type { CipherText } from 'node-seal/implementation/cipher-text.js';
export type { CKKSEncoder } from 'node-seal/implementation/ckks-encoder.js';
export type { Context } from 'node-seal/implementation/context.js';
export type { Evaluator } from 'node-seal/implementation/evaluator.js';
export type { GaloisKeys } from 'node-seal/implementation/galois-keys.js';
export type { PlainText } from 'node-seal/implementation/plain-text.js';
export type { RelinKeys } from 'node-seal/implementation/relin-keys.js';
export type { SEALLibrary };

export const SEAL_HEAP_BYTES = 2 ** 32;

let loading: Promise<SEALLibrary> | undefined;

/**
 * The build that allows "transparent" ciphertexts: a weight that rounds to zero makes one, on its way into a sum. A bundle
 * for browsers puts node-seal's web build in its place.
 */
export function loadSeal(): Promise<SEALLibrary> {
  loading ??= sealModule().then((start) => {
    if (typeof start !== 'function') throw new TypeError('expected node-seal to export a function');
    return start().then(withOnePoolHandle);
  });
  return loading;
}

/**
 * Most of node-seal's functions read `MemoryPoolHandle.global` for a default argument. That getter makes a handle in SEAL's
 * heap each time, which nothing frees.
 */
function withOnePoolHandle(library: SEALLibrary): SEALLibrary {
  Object.defineProperty(library.MemoryPoolHandle, 'global', { value: library.MemoryPoolHandle.global });
  return library;
}

/** Node's `import` would first search the whole script for its exports, which takes longer than running it. */
async function sealModule(): Promise<unknown> {
  const require = globalThis.process?.getBuiltinModule?.('node:module').createRequire(import.meta.url);
  return require?.('node-seal/allows_wasm_node_umd.js') ?? (await import('node-seal/allows_wasm_node_umd.js')).default;
}

/** Frees the SEAL objects that it is given, all at once. */
export class Scope {
  private readonly owned: { delete(): void }[] = [];

  static run<Result>(body: (scope: Scope) => Result): Result {
    const scope = new Scope();
    try {
      return body(scope);
    } finally {
      scope.close();
    }
  }

  own<Owned extends { delete(): void }>(object: Owned): Owned {
    this.owned.push(object);
    return object;
  }

  close(): void {
    for (const object of this.owned.splice(0).reverse()) object.delete();
  }
}
