/** The end of `demo --serve`: a detector that is trained on synthetic recordings, behind the page, with one to play. */
import { join } from 'node:path';
import { writeAtomic } from '../common/files.js';
import type { Observer } from '../common/progress.js';
import { syntheticRecordings, tableOf } from '../data/synthetic/recordings.js';
import { loadModel } from '../model/model.js';
import { compile } from '../server/compiled/deployment.js';
import { type RunningServer, serve } from '../server/serve.js';
import { loadConfig } from '../train/config.js';
import { MODEL_FILE } from '../train/run-folder.js';
import { train } from '../train/train.js';

const WINDOW = 16;
const EPOCHS = 6;
const TRAINING = { recordings: 24, frames: 600, seed: 2 };

/** Another seed, so another person. */
const SAMPLE = { recordings: 1, frames: 900, seed: 3 };

/** Room for a few windows that came while the last pass ran. */
const BATCH = 4;

const PAGE_FILES = { trained: 'detector', deployed: 'deploy', sample: 'synthetic-recording.csv' };

interface DetectorOptions extends Observer {
  out: string;
  force?: boolean;
}

/** The `live` config, briefly trained on windows of synthetic recordings, and compiled for a stream. */
export async function syntheticDetector({
  out,
  ...options
}: DetectorOptions): Promise<{ model: string; server: string }> {
  const live = await loadConfig('live');
  const config = {
    ...live,
    // Sides do not matter in these recordings, which spares the trial that would find that out.
    augmentation: { ...live.augmentation, mirror: true },
    loss: { ...live.loss, consistency: 0 },
    validation: { fraction: 0 },
    schedule: { ...live.schedule, epochs: EPOCHS, warmupEpochs: 1 },
  };
  const [trained, deployed] = [PAGE_FILES.trained, PAGE_FILES.deployed].map((name) => join(out, name));
  await train({ ...options, dataset: syntheticRecordings(TRAINING), config, window: WINDOW, out: trained });
  const model = join(trained, MODEL_FILE);
  const { server } = await compile({ ...options, model: await loadModel(model), batch: BATCH, out: deployed });
  return { model, server };
}

/** On loopback. Without a `port`, on any that is free. */
export async function serveDemo({ port = 0, ...options }: DetectorOptions & { port?: number }): Promise<RunningServer> {
  const { server } = await syntheticDetector(options);
  const sample = join(options.out, PAGE_FILES.sample);
  await writeAtomic(sample, tableOf(syntheticRecordings(SAMPLE).read(0)), { overwrite: options.force });
  return serve({ server, port, sample, onNotice: options.onNotice });
}
