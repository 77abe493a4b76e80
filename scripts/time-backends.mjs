// Times a training step on each TensorFlow.js backend, for check-tfjs-node.sh. The backends take turns.
import { range } from '../dist/common/arrays.js';
import { Random } from '../dist/common/random.js';
import { median } from '../dist/experiments/bench/median.js';
import { smallModel } from '../dist/experiments/bench/small-model.js';
import { typicalInput } from '../dist/model/typical-input.js';
import { selectBackend } from '../dist/train/backend.js';
import { loadConfig } from '../dist/train/config.js';
import { trainingStep } from '../dist/train/step.js';

const TURNS = 7;

for (const name of ['live', 'nw-ucla-32']) {
  const [{ schedule, loss }, model] = [await loadConfig(name), await smallModel(name)];
  const random = new Random(1);
  const labels = range(schedule.batchSize).map((clip) => clip % model.architecture.classes);
  const inputs = labels.map((_, seed) => typicalInput(model, seed));
  const steps = { native: [], tensorflow: [], wasm: [] };
  for (let turn = 0; turn < TURNS; turn++) {
    for (const [backend, times] of Object.entries(steps)) {
      await selectBackend(backend);
      const [started, used] = [performance.now(), process.cpuUsage()];
      trainingStep(model, { inputs, labels }, { loss }, random);
      const { user, system } = process.cpuUsage(used);
      times.push({ wall: performance.now() - started, cpu: (user + system) / 1000 });
    }
  }
  for (const [backend, times] of Object.entries(steps)) {
    const [wall, cpu] = ['wall', 'cpu'].map((clock) => median(times.map((time) => time[clock])).toFixed(0));
    console.log(`${name} on ${backend}: ${wall} ms a step of ${labels.length} clips, and ${cpu} ms of CPU time`);
  }
}
