/** A model on this machine as the classifier of a stream: in the clear, or encrypted with both parties here. */
import type { Classifier } from '../../client/stream.js';
import { availableMemory } from '../../common/machine.js';
import type { Observer } from '../../common/progress.js';
import type { Clip } from '../../data/dataset.js';
import { prepareClip } from '../../data/prepare/preprocess.js';
import { checkMemory, type Plan } from '../../he/plan.js';
import { encodeModel, inputSpec, type Model } from '../../model/model.js';
import { clipsPerPass } from '../../protocol/client-spec.js';
import { openParties } from '../classify.js';
import { type EncryptedRun, type EncryptionOptions, planRun, runClear } from '../predict.js';
import { PartiesPool } from './pool.js';

const CLEAR_PASS = 16;

/** A live pass has room for a few people, or for a few beats that came while the last pass ran. */
const LIVE_PASS = 4;

/** A process takes a second or two to start and make keys, which fewer passes do not repay. */
const PASSES_FOR_A_PROCESS = 12;
const PROCESS_BYTES = 300e6;

export interface LocalClassifier extends Classifier {
  /** What was measured so far, if it encrypts. */
  run?(): EncryptedRun;
  close(): void;
}

/** `windows` is about how many there will be; undefined for a live stream. */
export async function openLocal(
  model: Model,
  encrypted: boolean | EncryptionOptions | undefined,
  windows: number | undefined,
  observer: Observer,
): Promise<LocalClassifier> {
  const described = { input: inputSpec(model), classNames: model.classNames };
  const prepare = (clips: Clip[]) => clips.map((clip) => prepareClip(clip, described.input));
  if (!encrypted) {
    const run = (inputs: Float32Array[]) => runClear(model, { count: inputs.length, read: (at) => inputs[at] }, {});
    // Loads the network before the first frame waits for it.
    await run([]);
    const size = windows === undefined ? LIVE_PASS : CLEAR_PASS;
    return { ...described, clipsPerPass: size, classify: (clips) => run(prepare(clips)), close() {} };
  }
  const given = encrypted === true ? {} : encrypted;
  const { plan, about } = planRun(model, windows ?? given.batch ?? LIVE_PASS, given, observer);
  const { engine } = about;
  if (engine !== 'simulate') checkMemory(plan);
  const processes = windows === undefined ? 1 : processesFor(plan, windows);
  const threads = Math.max(1, Math.floor(plan.summary.threads / processes));
  const parties =
    windows === undefined || processes > 1
      ? await PartiesPool.open({ model: encodeModel(model), blueprint: plan.blueprint, engine }, processes, threads)
      : await openParties(plan, engine, { onNotice: observer.onNotice });
  return {
    ...described,
    clipsPerPass: clipsPerPass(plan.client),
    passesAtOnce: processes > 1 ? 2 * processes : 1,
    classify: (clips, options) => parties.classify(prepare(clips), options),
    run: () => ({ ...parties.figures(), ...about }),
    close: () => parties.close(),
  };
}

function processesFor({ client, summary }: Plan, windows: number): number {
  const passes = windows / clipsPerPass(client);
  const room = availableMemory() / (2 * (summary.memoryBytes + PROCESS_BYTES));
  return Math.max(1, Math.floor(Math.min(summary.threads, passes / PASSES_FOR_A_PROCESS, room)));
}
