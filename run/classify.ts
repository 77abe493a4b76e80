/** Both parties in one process: keys, encryption, evaluation and decryption, each timed. */
import { setImmediate } from 'node:timers/promises';
import { isolateOverflows, type Outcome } from '../client/isolate.js';
import { Client } from '../client/key-holder.js';
import { inputSlots, PassError, readLogits } from '../client/slots.js';
import { chunks, range, sum } from '../common/arrays.js';
import type { Observer } from '../common/progress.js';
import { type OperationObserver, runProgram } from '../he/engines/engine.js';
import type { EngineName } from '../he/engines/names.js';
import { SimulateEngine } from '../he/engines/simulate.js';
import { createEvaluator, type RealEngineName } from '../he/evaluator.js';
import { checkMemory, type Plan } from '../he/plan.js';
import { clipsPerPass } from '../protocol/client-spec.js';
import { startKeyThreads } from './client/key-threads.js';

/** `keygen` includes setting SEAL up, and giving the evaluator its keys and its working memory. */
export type PhaseSeconds = Record<'keygen' | 'encrypt' | 'infer' | 'decrypt', number>;

export interface Classification {
  outcomes: Outcome[];
  seconds: PhaseSeconds;
  /** Inference time by the names of the plan's layers. */
  layerSeconds: Record<string, number>;
  /** Passes that were evaluated; more than planned where overflows were isolated. */
  passes: number;
}

/** Inputs that are read when their pass comes. Each is (channels, frames, joints, persons), after preprocessing. */
export interface Inputs {
  count: number;
  read: (index: number) => Float32Array;
}

interface Parties {
  runPass(inputs: Float32Array[], observe: OperationObserver): number[][];
  close(): void;
}

type Timer = <Result>(phase: keyof PhaseSeconds, work: () => Result) => Result;

/** Both parties, with their keys made, for as many passes as there are. */
export interface OpenParties {
  /** One pass. With `isolate` false it is not run again in parts after an overflow, and every clip gets the error. */
  classify(
    inputs: Float32Array[],
    options?: { isolate?: boolean; onOperation?: OperationObserver },
  ): Promise<Outcome[]>;
  /** What was measured so far. */
  figures(): Omit<Classification, 'outcomes'>;
  close(): void;
}

export async function classifyEncrypted(
  plan: Plan,
  inputs: Inputs,
  engine: EngineName,
  observer: Observer = {},
): Promise<Classification> {
  const parties = await openParties(plan, engine, observer);
  const passes = chunks(range(inputs.count), clipsPerPass(plan.client));
  const passSeconds = sum(plan.operationSeconds);
  const task = engine === 'simulate' ? 'simulating' : 'evaluating encrypted';
  const outcomes: Outcome[] = [];
  try {
    for (const [index, pass] of passes.entries()) {
      let predicted = 0;
      const onOperation: OperationObserver = ({ stage }, operation) => {
        predicted += plan.operationSeconds[operation];
        observer.onProgress?.({
          task,
          done: index + Math.min(0.999, predicted / passSeconds),
          total: passes.length,
          detail: predicted > 1.001 * passSeconds ? 'isolating an overflow' : plan.program.stages[stage].layer,
        });
      };
      const clips = pass.map((clip) => inputs.read(clip));
      outcomes.push(...(await parties.classify(clips, { onOperation })));
    }
  } finally {
    parties.close();
  }
  observer.onProgress?.({ task, done: 1, total: 1 });
  return { outcomes, ...parties.figures() };
}

export async function openParties(plan: Plan, engine: EngineName, observer: Observer): Promise<OpenParties> {
  const seconds: PhaseSeconds = { keygen: 0, encrypt: 0, infer: 0, decrypt: 0 };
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

  const layerSeconds: Record<string, number> = {};
  let passes = 0;
  return {
    classify(inputs, { isolate = true, onOperation } = {}) {
      const observe: OperationObserver = (step, operation) => {
        const { layer } = plan.program.stages[step.stage];
        const now = performance.now();
        layerSeconds[layer] = (layerSeconds[layer] ?? 0) + (now - mark) / 1000;
        mark = now;
        if (operation === 0) passes++;
        onOperation?.(step, operation);
      };
      const runPass = async (clips: readonly Float32Array[]) => {
        await setImmediate();
        return parties.runPass([...clips], observe);
      };
      if (isolate) return isolateOverflows(inputs, runPass);
      return runPass(inputs).then(
        (all) => all.map((logits) => ({ logits })),
        (error) => (error instanceof PassError ? inputs.map(() => ({ error: error.message })) : Promise.reject(error)),
      );
    },
    figures: () => ({ seconds, layerSeconds, passes }),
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
  return {
    runPass(inputs, observe) {
      const request = timed('encrypt', () =>
        inputSlots(client, inputs).map((slots) => engine.encrypt(slots, client.inputScale)),
      );
      const response = timed('infer', () => runProgram(program, engine, request, observe));
      return timed('decrypt', () =>
        readLogits(client, engine.decrypt(response, client.outputLevel, client.outputScale), inputs.length),
      );
    },
    close() {},
  };
}
