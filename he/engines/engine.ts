/** An engine runs a program's operations on its own kind of ciphertext. */
import type { Wire } from '../circuit/circuit.js';
import type { LinearOperation, Operation, Program, SquareOperation } from '../circuit/program.js';

export interface Engine<Ciphertext> {
  linear(operation: LinearOperation, inputs: Ciphertext[]): Ciphertext[];
  square(operation: SquareOperation, inputs: Ciphertext[]): Ciphertext[];
  release(ciphertext: Ciphertext): void;
}

/** An engine on real ciphertexts. Keys and ciphertexts come and go as serialised SEAL objects. */
export interface CkksEngine<Ciphertext> extends Engine<Ciphertext> {
  /** `step` 0 is the relinearisation key. `level` is the highest at which the key will be used. */
  addKey(step: number, level: number, bytes: Uint8Array): void;
  /** Turns to another client's set of keys, which is empty at first. Set 0 is in use from the start. */
  useKeys(set: number): void;
  /** Frees the set in use. */
  dropKeys(): void;
  /** Does beforehand the work that every pass would share. */
  prepare?(program: Program): void;
  load(bytes: Uint8Array): Ciphertext;
  save(ciphertext: Ciphertext, scale: number): Uint8Array;
  /** The residues of its coefficients, where a ciphertext otherwise holds its NTT. */
  coefficients(ciphertext: Ciphertext): Uint8Array;
  /** Frees the keys, and all else that the engine holds. */
  close(): void;
}

/** Called after each operation. What it throws ends the run. */
export type OperationObserver = (operation: Operation, index: number) => void;

/** Releases the inputs and everything made on the way, also on failure. The caller releases the result. */
export function runProgram<Ciphertext>(
  program: Program,
  engine: Engine<Ciphertext>,
  inputs: Ciphertext[],
  observe?: OperationObserver,
): Ciphertext {
  const live = new Map<Wire, Ciphertext>(inputs.entries());
  const read = (wire: Wire) => {
    const ciphertext = live.get(wire);
    if (ciphertext === undefined) throw new Error(`expected a live ciphertext on wire ${wire}`);
    return ciphertext;
  };
  const take = (wire: Wire) => {
    const ciphertext = read(wire);
    live.delete(wire);
    return ciphertext;
  };
  try {
    for (const [index, operation] of program.operations.entries()) {
      const operands = operation.inputs.map(read);
      const results =
        operation.kind === 'linear' ? engine.linear(operation, operands) : engine.square(operation, operands);
      for (const [at, wire] of operation.outputs.entries()) live.set(wire, results[at]);
      for (const wire of operation.releases) engine.release(take(wire));
      observe?.(operation, index);
    }
    return take(program.output);
  } finally {
    for (const ciphertext of live.values()) engine.release(ciphertext);
  }
}
