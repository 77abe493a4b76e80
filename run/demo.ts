/** The whole job on synthetic clips: train, prune, and evaluate encrypted. */
import { join } from 'node:path';
import { checkWritable, writeJson } from '../common/files.js';
import type { Observer } from '../common/progress.js';
import { syntheticDataset } from '../data/synthetic/synthetic.js';
import { chooseEngine } from '../he/evaluator.js';
import { loadModel } from '../model/model.js';
import { prune } from '../prune/prune.js';
import { REPORT_FILE, writeReport } from '../report/report.js';
import { loadConfig } from '../train/config.js';
import { MANIFEST_FILE, MODEL_FILE } from '../train/run-folder.js';
import { train } from '../train/train.js';
import { type EvaluateManifest, evaluate } from './evaluate.js';

const CLIPS = 640;
const SEED = 1;

/** Looser than the default, since one of the hundred validation clips is a whole point, and the search allows for that. */
const MAX_ACCURACY_LOSS = 10;

export interface DemoOptions extends Observer {
  out: string;
  force?: boolean;
}

export interface DemoRow {
  pruned: number[];
  validationAccuracy: number;
  levels: number | null;
  ringDegree: number | null;
  modulusBits: number | null;
  securityBits: number | null;
  /** Inference for one clip. Null where it was not run. */
  measuredSeconds: number | null;
  chosen: boolean;
}

export interface DemoResult {
  synthetic: true;
  out: string;
  /** The choice is the fastest candidate whose possible loss is within these points. */
  maxAccuracyLoss: number;
  candidates: DemoRow[];
  /** Of the chosen model, on the test clips. */
  evaluation: EvaluateManifest;
  /** The HTML page. */
  report: string;
}

export async function demo({ out, force, onProgress, onNotice }: DemoOptions): Promise<DemoResult> {
  const common = { dataset: syntheticDataset({ clips: CLIPS, seed: SEED }), force, onProgress, onNotice };
  const engine = chooseEngine(undefined, { onNotice });
  const [trained, pruned, evaluated] = ['train', 'prune', 'evaluate'].map((name) => join(out, name));
  const manifests = [trained, pruned].map((folder) => join(folder, MANIFEST_FILE));
  const report = join(out, REPORT_FILE);
  for (const path of [evaluated, report]) checkWritable(path, { overwrite: force });

  await train({ ...common, config: await loadConfig('demo'), out: trained });
  const search = await prune({
    ...common,
    model: await loadModel(join(trained, MODEL_FILE)),
    out: pruned,
    maxAccuracyLoss: MAX_ACCURACY_LOSS,
  });

  const runEncrypted = async (file: string, name: string, limit?: number) => {
    const model = await loadModel(join(pruned, file));
    const manifest = await evaluate({ ...common, model, limit, encrypted: { engine } });
    manifests.push(join(evaluated, `${name}.json`));
    await writeJson(join(evaluated, `${name}.json`), manifest, { overwrite: force });
    return manifest;
  };
  // node-seal takes long enough that it runs only the chosen model, on one clip.
  const native = engine === 'native';
  const evaluation = await runEncrypted(search.model.file, 'chosen', native ? undefined : 1);
  const candidates: DemoRow[] = [];
  for (const [index, candidate] of search.candidates.entries()) {
    const { validationAccuracy, levels, ringDegree, modulusBits, securityBits } = candidate;
    const chosen = index === search.chosen;
    const single = native && levels !== null ? await runEncrypted(candidate.file, `latency-${index}`, 1) : undefined;
    const measuredSeconds = (single ?? (chosen ? evaluation : undefined))?.encrypted?.seconds.infer ?? null;
    candidates.push({
      pruned: candidate.pruned,
      validationAccuracy,
      levels,
      ringDegree,
      modulusBits,
      securityBits,
      measuredSeconds,
      chosen,
    });
  }
  await writeReport({ manifests, out: report, force, onNotice });
  return { synthetic: true, out, maxAccuracyLoss: MAX_ACCURACY_LOSS, candidates, evaluation, report };
}
