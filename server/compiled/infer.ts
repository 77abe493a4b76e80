/** The server's work: from a file of evaluation keys and a request to a response. */
import { sum } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import type { OperationObserver } from '../../he/engines/engine.js';
import { chooseEngine, createEvaluator, type Evaluator, type RealEngineName } from '../../he/evaluator.js';
import { checkMemory, type Plan } from '../../he/plan.js';
import { clipsPerPass } from '../../protocol/client-spec.js';
import { assessSecurity, type ClientFile, type Security } from '../../protocol/files/client-file.js';
import { checkOutput, readMessage, writeMessage } from '../../protocol/files/disk.js';
import {
  blaming,
  type ClipsHeader,
  checkSameKey,
  EVALUATION_KEYS,
  type Message,
  passCount,
  REQUEST,
  RESPONSE,
  verify,
} from '../../protocol/files/messages.js';
import { toRecord } from '../../protocol/seal/records.js';
import { loadDeployment, planOf } from './deployment.js';

export const EVALUATING = 'evaluating encrypted';

/** A model that is ready to evaluate one client's requests. */
export interface Session {
  spec: ClientFile;
  plan: Plan;
  evaluator: Evaluator;
}

export interface InferOptions extends Observer {
  /** The server's folder. */
  server: string;
  evaluationKeys: string;
  request: string;
  out: string;
  engine?: RealEngineName;
  force?: boolean;
}

export interface Inferred extends ClipsHeader, Security {
  out: string;
  bytes: number;
  engine: RealEngineName;
  seconds: { loadKeys: number; infer: number };
}

export async function infer(options: InferOptions): Promise<Inferred> {
  const { evaluationKeys, request, out } = options;
  const writing = { overwrite: options.force };
  await checkOutput(out, options.force);
  const deployment = await loadDeployment(options.server);
  const { spec } = deployment;
  const header = await readMessage(EVALUATION_KEYS, spec, evaluationKeys, async (keys) => {
    const checked = await readMessage(REQUEST, spec, request, (message) => {
      checkSameKey(message, keys.header.key, evaluationKeys);
      return verify(message);
    });
    await verify(keys);
    return checked;
  });
  const security = assessSecurity(spec, options);
  const engine = chooseEngine(options.engine, options);
  const started = performance.now();
  const session = await openSession(spec, planOf(deployment, engine), evaluationKeys, options);
  const loaded = performance.now();
  try {
    const { records } = await readMessage(REQUEST, spec, request, (message) =>
      evaluateRequest(session, message, options),
    );
    const bytes = await writeMessage(RESPONSE, out, header, records, writing);
    const seconds = { loadKeys: (loaded - started) / 1000, infer: (performance.now() - loaded) / 1000 };
    return { out, bytes, ...header, engine, seconds, ...security };
  } finally {
    session.evaluator.close();
  }
}

/** The caller closes the session's evaluator. That of a `sibling`, for the same plan, shares all but its keys with it. */
export async function openSession(
  spec: ClientFile,
  plan: Plan,
  keys: string,
  observer: Observer,
  sibling?: Evaluator,
): Promise<Session> {
  if (!sibling) checkMemory(plan);
  const evaluator = sibling?.forOtherKeys() ?? (await createEvaluator(plan, plan.summary.engine));
  try {
    await readMessage(EVALUATION_KEYS, spec, keys, async ({ records }) => {
      let done = 0;
      for await (const record of records) {
        blaming(keys, () => evaluator.addKey(spec.keySteps[done], record));
        done++;
        observer.onProgress?.({ task: 'loading keys', done, total: spec.keySteps.length });
      }
    });
    return { spec, plan, evaluator };
  } catch (error) {
    evaluator.close();
    throw error;
  }
}

/**
 * The records of the response, and the time of the evaluation alone. Holds one pass's inputs at a time. What `onProgress`
 * throws ends the work.
 */
export async function evaluateRequest(
  { spec, plan, evaluator }: Session,
  request: Message<ClipsHeader>,
  { onProgress }: Observer,
) {
  const total = passCount(spec, request.header.clips);
  const passSeconds = sum(plan.operationSeconds);
  const inputs: Uint8Array[] = [];
  const records: Uint8Array[] = [];
  let seconds = 0;
  for await (const record of request.records) {
    if (inputs.push(record) < spec.packing.ciphertexts) continue;
    const passes = records.length;
    let predicted = 0;
    const observe: OperationObserver = (_, operation) => {
      predicted += plan.operationSeconds[operation];
      onProgress?.({ task: EVALUATING, done: passes + Math.min(0.999, predicted / passSeconds), total });
    };
    const clips = request.header.clips - passes * clipsPerPass(spec);
    const started = performance.now();
    const result = blaming(request.source, () => evaluator.run(inputs.splice(0), observe, clips));
    seconds += (performance.now() - started) / 1000;
    onProgress?.({ task: EVALUATING, done: passes + 1, total });
    records.push(toRecord(spec, result));
  }
  return { records, seconds };
}
