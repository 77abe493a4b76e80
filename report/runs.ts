/** The manifests that a report is drawn from: read, checked, named, and sorted by kind. */
import { statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import { z } from 'zod';
import { fileError, InputError } from '../common/errors.js';
import { readJson } from '../common/json.js';
import { MANIFEST_FORMAT_VERSION } from '../common/manifest.js';
import type { Observer } from '../common/progress.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import { excerpt } from '../common/text.js';
import { RING_DEGREES } from '../protocol/security.js';
import { pruneManifestSchema } from '../prune/manifest.js';
import { trainManifestSchema } from '../train/manifest.js';
import { MANIFEST_FILE } from '../train/run-folder.js';
import { evaluateManifestSchema } from './evaluation.js';

/** Training recipes are not drawn, so a setting that this release does not know is no reason to refuse a run. */
const manifestSchema = z.discriminatedUnion('kind', [
  trainManifestSchema.omit({ config: true }),
  pruneManifestSchema.extend({ config: pruneManifestSchema.shape.config.omit({ recipe: true }) }),
  evaluateManifestSchema,
]);
const kindSchema = z.object({ kind: z.string({ error: 'expected the kind of run; this is not a manifest' }) });
const KINDS: string[] = manifestSchema.options.map(({ shape }) => shape.kind.value);

type Manifest = z.infer<typeof manifestSchema>;

/** A manifest, and a name for it that no other has. */
export type Run = Manifest & { name: string };
export type Training = Run & { kind: 'train' };
export type Search = Run & { kind: 'prune' };
export type Evaluation = Run & { kind: 'evaluate' };

export interface Runs {
  all: Run[];
  trainings: Training[];
  searches: Search[];
  evaluations: Evaluation[];
}

/** The files that `paths` stand for, each once: a folder stands for its manifest. */
export function manifestFiles(paths: readonly string[]): string[] {
  const files = paths.map((path) => {
    try {
      return statSync(path).isDirectory() ? join(path, MANIFEST_FILE) : path;
    } catch (error) {
      throw fileError(path, error);
    }
  });
  return [...new Map(files.map((file) => [resolve(file), file])).values()];
}

export async function readRuns(files: readonly string[], { onNotice }: Observer): Promise<Runs> {
  const found: { file: string; manifest: Manifest }[] = [];
  for (const file of files) {
    const json = await readJson(file);
    const { kind } = validate(kindSchema, json, file);
    if (!KINDS.includes(kind)) {
      onNotice?.(`${file}: passed over; a report has nothing to draw for the kind ${excerpt(kind)}`);
      continue;
    }
    checkFormatVersion(json, MANIFEST_FORMAT_VERSION, file);
    const manifest = validate(manifestSchema, json, file);
    const [fault] = faultsOf(manifest);
    if (fault) throw new InputError(`${file}: ${fault}`);
    found.push({ file, manifest });
  }
  if (found.length === 0) throw new InputError('nothing to report: give a manifest from train, prune or evaluate');
  const names = runNames(found.map(({ file }) => file));
  return sortRuns(found.map(({ manifest }, at) => ({ ...manifest, name: names[at] })));
}

export function sortRuns(all: Run[]): Runs {
  return {
    all,
    trainings: all.filter((run) => run.kind === 'train'),
    searches: all.filter((run) => run.kind === 'prune'),
    evaluations: all.filter((run) => run.kind === 'evaluate'),
  };
}

/** The shortest end of each path that tells it from the others, so that a page that is passed on shows no more of them. */
function runNames(files: readonly string[]): string[] {
  const paths = files.map((file) => {
    const parts = resolve(file).split(sep);
    return parts.at(-1) === MANIFEST_FILE ? parts.slice(0, -1) : parts;
  });
  const end = (parts: string[], length: number) => parts.slice(-length).join('/');
  return paths.map((own) => {
    let length = 1;
    while (length < own.length && paths.some((other) => other !== own && end(other, length) === end(own, length))) {
      length++;
    }
    return end(own, length);
  });
}

/** What a manifest's schema lets through but a plot cannot show, each as "place: cause". */
function* faultsOf(manifest: Manifest): Generator<string> {
  const classes = manifest.classNames.length;
  const matrices =
    manifest.kind === 'evaluate'
      ? { confusion: manifest.confusion }
      : { 'validation.confusion': manifest.validation?.confusion, 'test.confusion': manifest.test?.confusion };
  for (const [place, rows] of Object.entries(matrices)) {
    if (rows && (rows.length !== classes || rows.some((row) => row.length !== classes || Math.min(...row) < 0))) {
      yield `${place}: expected ${classes} rows of ${classes} counts, one for each of classNames`;
    }
  }
  if (manifest.kind === 'evaluate') {
    if (manifest.clips < 1) yield `clips: expected at least 1, got ${manifest.clips}`;
    if (!manifest.encrypted) return;
    const { plan, secondsPerClip } = manifest.encrypted;
    if (secondsPerClip <= 0) yield `encrypted.secondsPerClip: expected more than 0, got ${secondsPerClip}`;
    if (Math.min(plan.batch, plan.passes, plan.clipsPerPass) < 1) {
      yield 'encrypted.plan: expected at least 1 for each of batch, passes and clipsPerPass';
    }
    yield* costFaults('encrypted.plan', plan);
  } else if (manifest.kind === 'prune') {
    const { chosen, candidates } = manifest;
    if (chosen >= candidates.length) yield `chosen: expected an index below ${candidates.length}, got ${chosen}`;
    for (const [at, { validationAccuracy: accuracy, ...cost }] of candidates.entries()) {
      const place = `candidates[${at}]`;
      if (accuracy < 0 || accuracy > 1)
        yield `${place}.validationAccuracy: expected a share from 0 to 1, got ${accuracy}`;
      yield* costFaults(place, cost);
    }
  }
}

function* costFaults(place: string, cost: { ringDegree: number | null; predictedSeconds: number | null }) {
  const { ringDegree, predictedSeconds: seconds } = cost;
  if (ringDegree !== null && !RING_DEGREES.includes(ringDegree)) {
    yield `${place}.ringDegree: expected one of ${RING_DEGREES.join(', ')}, got ${ringDegree}`;
  }
  if (seconds !== null && seconds <= 0) yield `${place}.predictedSeconds: expected more than 0, got ${seconds}`;
}
