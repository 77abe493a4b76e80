/** A program's plaintexts inside the addon. The first ones are encoded once, and the rest for each use. */
import { chunks } from '../../common/arrays.js';
import type { Handle, NativeEvaluator } from '../../native/ckks/binding.js';
import type { Plaintext } from '../circuit/program.js';
import { plaintextKeeper } from '../cost/kept.js';

/** Plaintexts whose slots exist at the same time, on their way into the addon. */
const ENCODING_CHUNK = 64;

export class NativePlaintexts {
  private readonly keeper = plaintextKeeper<Plaintext>();
  private readonly encoded = new Map<Plaintext, Handle>();

  constructor(private readonly evaluator: NativeEvaluator) {}

  /** Encodes now those that will be kept. */
  prepare(plaintexts: Plaintext[]): void {
    const kept = plaintexts.filter((plaintext) => this.keeps(plaintext));
    this.use(kept, () => {});
  }

  /** The handles are good until `run` returns. */
  use<Result>(plaintexts: Plaintext[], run: (handles: Handle[]) => Result): Result {
    const missing = [...new Set(plaintexts)].filter((plaintext) => !this.encoded.has(plaintext));
    try {
      for (const chunk of chunks(missing, ENCODING_CHUNK)) {
        const slots = chunk.map(({ values }) => (typeof values === 'number' ? values : values()));
        const scales = Float64Array.from(chunk, ({ scale }) => scale);
        for (const [at, handle] of this.evaluator.encode(slots, scales).entries()) this.encoded.set(chunk[at], handle);
      }
      return run(plaintexts.flatMap((plaintext) => this.encoded.get(plaintext) ?? []));
    } finally {
      for (const plaintext of missing) this.releaseUnlessKept(plaintext);
    }
  }

  private keeps(plaintext: Plaintext): boolean {
    return typeof plaintext.values === 'number' || this.keeper.keeps(plaintext);
  }

  private releaseUnlessKept(plaintext: Plaintext): void {
    const handle = this.encoded.get(plaintext);
    if (handle === undefined || this.keeps(plaintext)) return;
    this.evaluator.releasePlaintext(handle);
    this.encoded.delete(plaintext);
  }
}
