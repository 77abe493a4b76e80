/** The model that the benchmark of a stream runs. */
import { join } from 'node:path';
import { syntheticRecordings } from '../../data/synthetic/recordings.js';
import { loadModel } from '../../model/model.js';
import { compile } from '../../server/compiled/deployment.js';
import { loadConfig } from '../../train/config.js';
import { MODEL_FILE } from '../../train/run-folder.js';
import { train } from '../../train/train.js';

const WINDOW = 16;
const EPOCHS = 6;
const TRAINING = { recordings: 24, frames: 600, seed: 2 };

/** Room for a few windows that came while the last pass ran. */
const BATCH = 4;

/** The `live` config, briefly trained on windows of synthetic recordings, and compiled for a stream. */
export async function syntheticDetector({ out }: { out: string }): Promise<{ model: string; server: string }> {
  const live = await loadConfig('live');
  const config = {
    ...live,
    // Sides do not matter in these recordings, which spares the trial that would find that out.
    augmentation: { ...live.augmentation, mirror: true },
    loss: { ...live.loss, consistency: 0 },
    validation: { fraction: 0 },
    schedule: { ...live.schedule, epochs: EPOCHS, warmupEpochs: 1 },
  };
  const [trained, deployed] = ['detector', 'deploy'].map((name) => join(out, name));
  await train({ dataset: syntheticRecordings(TRAINING), config, window: WINDOW, out: trained });
  const model = join(trained, MODEL_FILE);
  const { server } = await compile({ model: await loadModel(model), batch: BATCH, out: deployed });
  return { model, server };
}
