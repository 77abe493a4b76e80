/** The end of `demo --serve`: the package's model of falls behind the page, with a synthetic fall to play. */
import { join } from 'node:path';
import { writeAtomic } from '../common/files.js';
import type { Observer } from '../common/progress.js';
import { syntheticFall } from '../data/synthetic/fall.js';
import { tableOf } from '../data/synthetic/recordings.js';
import { loadModel } from '../model/model.js';
import { MAX_PEOPLE } from '../pose/finder.js';
import { compile } from '../server/compiled/deployment.js';
import { type RunningServer, serve } from '../server/serve.js';

export interface DemoPageOptions extends Observer {
  out: string;
  force?: boolean;
  /** By default, any that is free. */
  port?: number;
}

/** On loopback. A pass has a place for each person whom the page can follow. */
export async function serveDemo({ out, port = 0, ...options }: DemoPageOptions): Promise<RunningServer> {
  const model = await loadModel('falls');
  const { server } = await compile({ ...options, model, batch: MAX_PEOPLE, out: join(out, 'deploy') });
  const sample = join(out, 'synthetic-recording.csv');
  await writeAtomic(sample, tableOf(syntheticFall()), { overwrite: options.force });
  return serve({ server, port, sample, onNotice: options.onNotice });
}
