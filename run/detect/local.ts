/** A model on this machine as the classifier of a stream: in the clear, or encrypted with both parties here. */
import { classify, inputsOf, type Transport } from '../../client/driver.js';
import type { Classifier } from '../../client/stream.js';
import { availableMemory } from '../../common/machine.js';
import type { Observer } from '../../common/progress.js';
import { prepareClip } from '../../data/prepare/preprocess.js';
import { checkMemory, type Plan } from '../../he/plan.js';
import { inputSpec, type Model } from '../../model/model.js';
import { clipsPerPass } from '../../protocol/client-spec.js';
import { clearTransport, encryptedTransport } from '../classify.js';
import { type EncryptedRun, type EncryptionOptions, planRun } from '../predict.js';
import { poolTransport } from './pool.js';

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
  if (!encrypted) {
    const transport = await clearTransport(model, windows === undefined ? LIVE_PASS : undefined);
    return { ...classifierOver(transport, model), close() {} };
  }
  const given = encrypted === true ? {} : encrypted;
  const { plan, about } = planRun(model, windows ?? given.batch ?? LIVE_PASS, given, observer);
  const { engine } = about;
  if (engine !== 'simulate') checkMemory(plan);
  const processes = windows === undefined ? 1 : processesFor(plan, windows);
  const transport =
    windows === undefined || processes > 1
      ? await poolTransport(model, plan, engine, processes)
      : await encryptedTransport(plan, engine, { onNotice: observer.onNotice });
  const run = () => ({ ...transport.figures(), ...about });
  return { ...classifierOver(transport, model), run, close: transport.close };
}

function classifierOver(transport: Transport, model: Model): Classifier {
  const { clipsPerPass, passesAtOnce = 1 } = transport;
  const input = inputSpec(model);
  return {
    input,
    classNames: model.classNames,
    clipsPerPass,
    passesAtOnce,
    classify: async (clips, options) =>
      classify(transport, inputsOf(clips.map((clip) => prepareClip(clip, input))), options),
  };
}

function processesFor({ client, summary }: Plan, windows: number): number {
  const passes = windows / clipsPerPass(client);
  const room = availableMemory() / (2 * (summary.memoryBytes + PROCESS_BYTES));
  return Math.max(1, Math.floor(Math.min(summary.threads, passes / PASSES_FOR_A_PROCESS, room)));
}
