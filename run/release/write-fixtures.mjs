// Has a built release write the files in fixtures/:  node write-fixtures.mjs RELEASE_FOLDER OUT
// The clips are synthetic, and the secret key protects nothing. Fixtures are never written again: add others beside them.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const [release, out] = process.argv.slice(2).map((path) => resolve(path));
mkdirSync(out);
process.chdir(out);
const command = (line) =>
  execFileSync(process.execPath, [join(release, 'dist', 'cli', 'main.js'), ...line.split(' '), '--json']);

const [CLIPS, FRAMES, JOINTS] = [20, 2, 2];
const rows = [['clip', 'label', 'frame', 'x0', 'y0', 'x1', 'y1']];
for (let clip = 0; clip < CLIPS; clip++) {
  for (let frame = 0; frame < FRAMES; frame++) {
    const values = Array.from(
      { length: 2 * JOINTS },
      (_, at) => Math.sin(7 * clip + 3 * frame + at) / 4 + (clip % 2) * at,
    );
    rows.push([`clip-${clip}`, clip % 2 ? 'reach' : 'rest', frame, ...values.map((value) => value.toFixed(3))]);
  }
}
writeFileSync('clips.csv', `${rows.join('\n')}\n`);
writeFileSync('graph.json', JSON.stringify({ joints: JOINTS, edges: [[0, 1]], centre: 0 }));
writeFileSync(
  'config.json',
  JSON.stringify({
    model: { frames: FRAMES, temporalKernel: 1, blocks: [{ channels: 2, stride: 2 }] },
    preprocessing: { alignView: false, normaliseSize: false, features: ['relative'] },
    schedule: { epochs: 3, batchSize: 4, learningRate: 0.05, warmupEpochs: 0 },
    validation: { fraction: 0.25 },
  }),
);

const data = '--data clips.csv --graph graph.json --split all';
command(`train ${data} --config config.json --out trained`);
command(`prune ${data} --model trained/model.safetensors --epochs 1 --max-accuracy-loss 100 --out pruned`);
rmSync('pruned/report.html');
command(`evaluate ${data} --model pruned/model.safetensors --encrypted --limit 2 --out evaluation.json`);

// A training that is stopped in its last epoch leaves its checkpoint.
const { loadConfig, loadModel, openDataset, train } = await import(pathToFileURL(join(release, 'dist', 'index.js')));
const stop = new Error('stopped');
await train({
  dataset: await openDataset('clips.csv'),
  graph: (await loadModel('trained/model.safetensors')).graph,
  split: 'all',
  config: await loadConfig('config.json'),
  out: 'stopped',
  onProgress({ done, total }) {
    if (done / total > 0.7) throw stop;
  },
}).catch((error) => error === stop || Promise.reject(error));

const client = '--client compiled/client.json';
command('compile --model pruned/model.safetensors --batch 20 --tolerance 0.05 --out compiled');
command(`keygen ${client} --out keys`);
command(`encrypt ${client} --keys keys --data clips.csv --out request.bin`);
command(
  'infer --server compiled/server --evaluation-keys keys/evaluation.keys --request request.bin --out response.bin',
);
writeFileSync('decrypted.json', command(`decrypt ${client} --keys keys --response response.bin`));
