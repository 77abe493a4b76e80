/** One clip at a time through an open client and a server on loopback, beside the work that cannot be avoided. */
import { join } from 'node:path';
import type { Exchange } from '../../client/remote.js';
import { maxDifference, range } from '../../common/arrays.js';
import { DecryptionError } from '../../common/errors.js';
import { prepareClip } from '../../data/prepare/preprocess.js';
import { forward } from '../../model/forward.js';
import type { Model } from '../../model/model.js';
import { connect } from '../../run/client/index.js';
import { compile } from '../../server/compiled/deployment.js';
import { serve } from '../../server/serve.js';
import type { BenchFigure } from './figure.js';
import { median } from './median.js';
import { inScratchFolder } from './scratch.js';
import { smallDataset, smallModel } from './small-model.js';

/** The first calls load the keys on the server, and compile the code on both sides. */
const [WARM_UP, TIMED] = [15, 45];

export async function benchService(): Promise<BenchFigure[]> {
  const model = await smallModel('live');
  const trips = (await inScratchFolder((folder) => roundTrips(model, folder))).slice(WARM_UP);
  const typical = (of: (trip: Trip) => number) => median(trips.map(of));
  const time = (name: string, of: (trip: Trip) => number): BenchFigure => ({
    name,
    value: typical(of),
    unit: 'seconds',
  });
  const ratio = typical(({ whole, encrypt, evaluate }) => whole / (encrypt + evaluate));
  return [
    time('live, round trip of one clip with an open client', ({ whole }) => whole),
    time('of which encryption', ({ encrypt }) => encrypt),
    time('of which evaluation', ({ evaluate }) => evaluate),
    time('of which decryption', ({ decrypt }) => decrypt),
    { name: 'round trip over encryption plus evaluation', value: ratio, unit: 'times', atMost: 1.3 },
    { name: 'its largest logit error', value: Math.max(...trips.map(({ error }) => error)), unit: 'number' },
  ];
}

/** `whole` is the call of `classify`, with the preprocessing. `error` is against the float64 forward pass. */
type Trip = Record<'whole' | 'encrypt' | 'evaluate' | 'decrypt' | 'error', number>;

async function roundTrips(model: Model, folder: string): Promise<Trip[]> {
  const dataset = smallDataset();
  const { server } = await compile({ model, out: folder });
  const { url, close } = await serve({ server, port: 0 });
  const exchanges: Exchange['seconds'][] = [];
  try {
    const client = await connect(url, {
      keys: join(folder, 'keys'),
      onExchange: ({ seconds }) => exchanges.push(seconds),
    });
    const trips: Trip[] = [];
    try {
      for (const index of range(WARM_UP + TIMED)) {
        const clip = dataset.read(index);
        const started = performance.now();
        const [prediction] = await client.classify([clip]);
        const whole = (performance.now() - started) / 1000;
        if ('error' in prediction) throw new DecryptionError(`the benchmark's clip has no answer: ${prediction.error}`);
        const { encrypt, evaluate = Number.NaN, decrypt } = exchanges[index];
        const error = maxDifference(prediction.logits, forward(model, prepareClip(clip, client.input)));
        trips.push({ whole, encrypt, evaluate, decrypt, error });
      }
      return trips;
    } finally {
      await client.close();
    }
  } finally {
    await close();
  }
}
