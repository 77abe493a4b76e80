/**
 * The answers of a query that did not finish. They wait in the folder of keys until a query of the same data is whole.
 * An answer is taken again only for a clip of the same name and the same values.
 */
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { Outcome } from '../../client/isolate.js';
import { messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { readDocument, writeDocument } from '../../protocol/files/disk.js';
import type { DocumentKind } from '../../protocol/files/document.js';
import { idOf, sha256 } from '../../protocol/files/ids.js';
import { OWNER_ONLY } from './keys.js';

const outcomeSchema = z.union([z.object({ logits: z.array(z.number()) }), z.object({ error: z.string() })]);
const keptSchema = z.object({ answers: z.record(z.string(), outcomeSchema) });

const KEPT: DocumentKind<z.infer<typeof keptSchema>> = {
  name: 'kept-answers',
  noun: 'the answers of an unfinished query',
  schema: keptSchema,
};

interface Asked {
  keys: string;
  model: string;
  source: string;
  ids: readonly string[];
  /** A clip after preprocessing. */
  read(at: number): Float32Array;
}

export class KeptAnswers {
  /** For each clip, its answer from before. */
  readonly outcomes: (Outcome | undefined)[];

  static async open(asked: Asked, observer: Observer): Promise<KeptAnswers> {
    const path = join(asked.keys, 'unfinished', `${idOf([asked.model, resolve(asked.source)])}.json`);
    const stored = !existsSync(path)
      ? undefined
      : await readDocument(KEPT, path).catch((error) => {
          observer.onNotice?.(`every clip is asked for again: ${messageOf(error)}`);
        });
    const kept = new KeptAnswers(asked, observer, path, stored?.answers);
    const found = kept.outcomes.filter(Boolean).length;
    if (found > 0) observer.onNotice?.(`${found} of ${asked.ids.length} answers are kept from an unfinished query`);
    return kept;
  }

  private constructor(
    private readonly asked: Asked,
    private readonly observer: Observer,
    private readonly path: string,
    private readonly answers: Record<string, Outcome> | undefined,
  ) {
    this.outcomes = asked.ids.map((_, at) => answers?.[this.nameOf(at)]);
  }

  /** Keeps the finished answers if some are missing, and forgets them once none is. */
  async update(outcomes: readonly (Outcome | undefined)[]): Promise<void> {
    const { path, observer } = this;
    const finished = outcomes.filter(Boolean).length;
    const whole = finished === outcomes.length;
    if (whole ? !existsSync(path) : finished === 0) return;
    // Those of other clips stay, as for a query of a part of the data.
    const answers = { ...this.answers };
    for (const [at, outcome] of outcomes.entries()) {
      if (whole) delete answers[this.nameOf(at)];
      else if (outcome) answers[this.nameOf(at)] = outcome;
    }
    try {
      if (Object.keys(answers).length === 0) await rm(path, { force: true });
      else await writeDocument(KEPT, path, { answers }, { overwrite: true, mode: OWNER_ONLY.file });
      if (whole) return;
      observer.onNotice?.(
        `${finished} of ${outcomes.length} answers are kept in ${path}; the same query does only the rest`,
      );
    } catch (error) {
      observer.onNotice?.(`the finished answers are not kept for another query: ${messageOf(error)}`);
    }
  }

  private nameOf(at: number): string {
    const { buffer, byteOffset, byteLength } = this.asked.read(at);
    return idOf([this.asked.ids[at], sha256(new Uint8Array(buffer, byteOffset, byteLength))]);
  }
}
