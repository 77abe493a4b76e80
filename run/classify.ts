/** The transports within this process: both parties of an encrypted evaluation with each phase timed, or the clear network. */
import { setImmediate } from 'node:timers/promises';
import { batchingOf, classify, type Inputs, type Transport } from '../client/driver.js';
import type { Outcome } from '../client/isolate.js';
import { Client } from '../client/key-holder.js';
import { type Input, inputSlots, readLogits } from '../client/slots.js';
import { sum } from '../common/arrays.js';
import type { Observer } from '../common/progress.js';
import { type OperationObserver, runProgram } from '../he/engines/engine.js';
import type { EngineName } from '../he/engines/names.js';
import { SimulateEngine } from '../he/engines/simulate.js';
import { createEvaluator, type RealEngineName } from '../he/evaluator.js';
import { checkMemory, type Plan } from '../he/plan.js';
import type { Model } from '../model/model.js';
import { shortResponseOf } from '../protocol/seal/records.js';
import { startKeyThreads } from './client/key-threads.js';

const CLEAR_PASS = 16;

/** `keygen` includes setting SEAL up, and giving the evaluator its keys and its working memory. */
export type PhaseSeconds = Record<'keygen' | 'encrypt' | 'infer' | 'decrypt', number>;

export interface RunFigures {
  seconds: PhaseSeconds;
  /** Inference time by the names of the plan's layers. */
  layerSeconds: Record<string, number>;
  /** Passes that were evaluated; more than planned where overflows were isolated. */
  passes: number;
}

/** Both parties on this machine, with their keys made. */
export interface LocalTransport extends Transport {
  /** What was measured so far. */
  figures(): RunFigures;
  close(): void;
}

interface Parties {
  runPass(inputs: readonly Input[], observe: OperationObserver): number[][];
  close(): void;
}

type Timer = <Result>(phase: keyof PhaseSeconds, work: () => Result) => Result;

export function noFigures(): RunFigures {
  return { seconds: { keygen: 0, encrypt: 0, infer: 0, decrypt: 0 }, layerSeconds: {}, passes: 0 };
}

/** On the network that trains, in float32. A stand-in gets no logits. */
export async function clearTransport(model: Model, clipsPerPass = CLEAR_PASS): Promise<Transport> {
  const { selectBackend } = await import('../train/backend.js');
  const { predictLogits } = await import('../train/score.js');
  await selectBackend('auto');
  return {
    task: 'classifying in the clear',
    clipsPerPass,
    async runPass(inputs) {
      await setImmediate();
      const given = inputs.filter((input) => input !== null);
      const logits = given.length > 0 ? predictLogits(model, given).logits : [];
      let next = 0;
      return inputs.map((input) => (input ? logits[next++] : []));
    },
  };
}

export async function classifyEncrypted(
  plan: Plan,
  inputs: Inputs,
  engine: EngineName,
  observer: Observer = {},
): Promise<RunFigures & { outcomes: Outcome[] }> {
  const transport = await encryptedTransport(plan, engine, observer);
  const outcomes = await classify(transport, inputs, { onProgress: observer.onProgress }).finally(transport.close);
  return { outcomes, ...transport.figures() };
}

export async function encryptedTransport(plan: Plan, engine: EngineName, observer: Observer): Promise<LocalTransport> {
  const figures = noFigures();
  const { seconds, layerSeconds } = figures;
  let mark = performance.now();
  const timed: Timer = (phase, work) => {
    const start = performance.now();
    mark = start;
    try {
      return work();
    } finally {
      seconds[phase] += (performance.now() - start) / 1000;
    }
  };
  const parties =
    engine === 'simulate' ? simulatedParties(plan, timed) : await realParties(plan, engine, timed, observer);
  seconds.keygen = (performance.now() - mark) / 1000;
  const passSeconds = sum(plan.operationSeconds);
  return {
    ...batchingOf(plan.client),
    task: engine === 'simulate' ? 'simulating' : 'evaluating encrypted',
    async runPass(inputs, { onFraction }) {
      await setImmediate();
      figures.passes++;
      let predicted = 0;
      return parties.runPass(inputs, ({ stage }, operation) => {
        const { layer } = plan.program.stages[stage];
        const now = performance.now();
        layerSeconds[layer] = (layerSeconds[layer] ?? 0) + (now - mark) / 1000;
        mark = now;
        predicted += plan.operationSeconds[operation];
        onFraction(predicted / passSeconds, layer);
      });
    },
    figures: () => figures,
    close: () => parties.close(),
  };
}

async function realParties(
  plan: Plan,
  engine: RealEngineName,
  timed: Timer,
  { onProgress }: Observer,
): Promise<Parties> {
  checkMemory(plan);
  const { keySteps } = plan.client;
  onProgress?.({ task: 'making keys', done: 0, total: keySteps.length });
  const threads = startKeyThreads(plan.client);
  const [evaluator, client] = await Promise.all([createEvaluator(plan, engine), Client.create(plan.client)]).catch(
    async (error) => {
      await threads.close();
      throw error;
    },
  );
  let done = 0;
  for await (const key of threads.keys(client)) {
    evaluator.addKey(keySteps[done++], key);
    onProgress?.({ task: 'making keys', done, total: keySteps.length });
  }
  return {
    runPass(inputs, observe) {
      const request = timed('encrypt', () => client.encrypt(inputs));
      const response = timed('infer', () => evaluator.run(request, observe, inputs.length));
      return timed('decrypt', () => client.decrypt(response, inputs.length));
    },
    close() {
      client.close();
      evaluator.close();
    },
  };
}

function simulatedParties({ program, client }: Plan, timed: Timer): Parties {
  const engine = new SimulateEngine(program.parameters);
  const { outputLevel, outputScale } = client;
  const short = shortResponseOf(client);
  const decrypt = (result: Float64Array) =>
    short
      ? engine.decryptShort(result, short, outputLevel, outputScale)
      : engine.decrypt(result, outputLevel, outputScale);
  return {
    runPass(inputs, observe) {
      const request = timed('encrypt', () =>
        inputSlots(client, inputs).map((slots) => engine.encrypt(slots, client.inputScale)),
      );
      const response = timed('infer', () => runProgram(program, engine, request, observe));
      return timed('decrypt', () => readLogits(client, decrypt(response), inputs.length));
    },
    close() {},
  };
}
