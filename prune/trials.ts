/** The search's fine-tunings: their files, their progress, and the journal from which a stopped search goes on. */
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { sum } from '../common/arrays.js';
import { writeJson } from '../common/files.js';
import { readJson } from '../common/json.js';
import type { Observer } from '../common/progress.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import { anotherRun } from '../train/checkpoint.js';
import type { Recipe } from '../train/config.js';
import { type Executor, type FineTuned, type FineTuning, fineTunedSchema } from './fine-tune.js';
import type { Attempt } from './strategies.js';

/** A search of version 1 ranks by the scores alone, and fine-tunes all candidates alike. It goes on that way. */
const FORMAT_VERSION = 2;

export const JOURNAL_FILE = 'search.json';
export const CANDIDATES_FOLDER = 'candidates';

const journalSchema = z.object({
  formatVersion: z.int(),
  run: z.string(),
  finished: z.record(z.string(), fineTunedSchema),
});

export interface FileTrial extends FineTuned {
  pruned: number[];
  /** Relative to the search's folder. */
  file: string;
}

type SharedTask = Omit<FineTuning, 'model' | 'pruned' | 'out'>;

interface Settings extends Observer {
  out: string;
  /** A hash of all that the trials depend on. */
  run: string;
  executor: Executor;
  /** How many trials there will be. */
  total: number;
}

export function candidateFile(folder: string, pruned: readonly number[]): string {
  const name = pruned.length === 0 ? 'unpruned' : `without-${pruned.toSorted((a, b) => a - b).join('-')}`;
  return `${folder}/${name}.safetensors`;
}

export class Trials {
  /** How far each trial has come, from 0 to 1. */
  private readonly progress = new Map<string, number>();
  private saved = Promise.resolve();

  private constructor(
    private readonly settings: Settings,
    /** By file. */
    readonly finished: Record<string, FineTuned>,
    readonly version: number,
  ) {
    for (const file of Object.keys(finished)) this.progress.set(file, 1);
  }

  /** Reads the journal, or begins one. */
  static async open(settings: Settings): Promise<Trials> {
    const path = join(settings.out, JOURNAL_FILE);
    const stored = existsSync(path)
      ? await readJson(path)
      : { formatVersion: FORMAT_VERSION, run: settings.run, finished: {} };
    checkFormatVersion(stored, FORMAT_VERSION, path);
    const { formatVersion, run, finished } = validate(journalSchema, stored, path);
    if (run !== settings.run) throw anotherRun(path);
    const kept = Object.entries(finished).filter(([file]) => existsSync(join(settings.out, file)));
    if (kept.length > 0) settings.onNotice?.(`resuming with ${kept.length} of ${settings.total} fine-tunings done`);
    const trials = new Trials(settings, Object.fromEntries(kept), formatVersion);
    await trials.save();
    return trials;
  }

  /** Runs fine-tunings that share `task`, into `folder`. `lengthen` changes the recipe of one that removes several at once. */
  attempter(task: SharedTask, folder: string, lengthen?: (brief: Recipe) => Recipe): Attempt<FileTrial> {
    return (from, pruned) => {
      const recipe = lengthen && pruned.length > from.pruned.length + 1 ? lengthen(task.recipe) : task.recipe;
      return this.attempt({ ...task, recipe }, from, pruned, candidateFile(folder, pruned));
    };
  }

  private async attempt(task: SharedTask, from: FileTrial, pruned: number[], file: string): Promise<FileTrial> {
    const { out, executor, total, onNotice } = this.settings;
    const report = (share: number) => {
      this.progress.set(file, share);
      const detail = `without activation${pruned.length > 1 ? 's' : ''} ${pruned.join(', ')}`;
      this.settings.onProgress?.({ task: 'searching', done: sum(this.progress.values()), total, detail });
    };
    if (!Object.hasOwn(this.finished, file)) {
      this.finished[file] = await executor(
        { ...task, model: resolve(out, from.file), pruned, out: resolve(out, file) },
        // A trial has a little left to do after its last step.
        { onNotice, onProgress: (event) => report((0.95 * event.done) / event.total) },
      );
      await this.save();
      report(1);
    }
    return { ...this.finished[file], pruned, file };
  }

  /** Writes follow each other, so that an older journal never replaces a newer one. */
  private save(): Promise<void> {
    const { out, run } = this.settings;
    const journal = { formatVersion: this.version, run, finished: this.finished };
    this.saved = this.saved.then(() => writeJson(join(out, JOURNAL_FILE), journal, { overwrite: true }));
    return this.saved;
  }
}
