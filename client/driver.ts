/**
 * The one way to classify clips. The driver batches them into passes, keeps a few passes under way, and deals with
 * overflows. A transport takes each pass to whoever evaluates it, and brings its logits back.
 *
 *     clips ──▶ passes ──▶ transport: encrypt, evaluate, decrypt ──▶ logits, or an overflow ──▶ an outcome for each clip
 *
 * The count, sizes and order of the passes follow from the number of clips alone, with one exception: a pass that
 * overflows is run again in parts, unless `isolate` is false.
 */
import { chunks, range, sum } from '../common/arrays.js';
import { CryptoGcnError, InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { type ClientSpec, clipsPerPass } from '../protocol/client-spec.js';
import { Unreachable } from './connection.js';
import { isolateOverflows, type Outcome, spoiledPass } from './isolate.js';
import { type Input, unusable } from './slots.js';
import { unlessAborted } from './waiting.js';

/** Clips that are read when their pass comes. Each is (channels, frames, joints, persons), after preprocessing. */
export interface Inputs {
  count: number;
  read: (clip: number) => Input;
}

export interface PassControl {
  signal: AbortSignal;
  /** Whether the pass will be run again in parts if it overflows. */
  isolate: boolean;
  retry: boolean;
  onFraction(done: number, detail?: string): void;
}

/** In this process, in child processes, through files, or over HTTP. */
export interface Transport {
  /** What progress calls its work. */
  task: string;
  clipsPerPass: number;
  /** Default 1. */
  passesAtOnce?: number;
  /** Why a clip cannot be sent, if it cannot. A stand-in then takes its place. */
  refuses?(input: Float32Array): string | undefined;
  /** Set where another party sees the passes. Clips then take their places at random, so parts do not say which overflowed. */
  observed?: boolean;
  /** After this many failed passes in a row, no more are begun. Default 1. */
  mostFailures?: number;
  /** What to do about a clip whose pass another clip has spoiled. */
  spoiledAdvice?: string;
  /** The logits of each input. Throws a PassError where they overflow. */
  runPass(inputs: readonly Input[], options: PassControl): Promise<number[][]>;
}

export interface RunOptions extends Pick<Observer, 'onProgress'> {
  signal?: AbortSignal;
  /** Jobs to have on the server at a time. Default 4. */
  parallel?: number;
  /** False gives every clip of a pass that overflows the error, so that the server sees no reaction. Default true. */
  isolate?: boolean;
  /** False fails at once where the server is away or its queue is full, for a caller who tries again. Default true. */
  retry?: boolean;
}

/** A clip has no outcome where its pass failed or was not begun. `failure` is then the first cause. */
export interface RunResult {
  outcomes: (Outcome | undefined)[];
  failure?: CryptoGcnError;
}

/** A clip's place in a pass. With an `error` it holds a stand-in, as the server must not learn of that. */
export interface PassPlace {
  input: Input;
  error?: string;
}

type Batching = Pick<Transport, 'clipsPerPass' | 'refuses'>;

/** How every transport that encrypts for this spec fills its passes. */
export function batchingOf(spec: ClientSpec): Batching {
  return { clipsPerPass: clipsPerPass(spec), refuses: (input) => unusable(spec, input) };
}

export function inputsOf(list: readonly Input[]): Inputs {
  return { count: list.length, read: (clip) => list[clip] };
}

/** The clips of each pass, and a way to read them. */
export function passesOf({ clipsPerPass, refuses }: Batching, { count, read }: Inputs) {
  const placeOf = (input: Input): PassPlace => {
    const error = input ? refuses?.(input) : undefined;
    return error === undefined ? { input } : { input: null, error };
  };
  return chunks(range(count), clipsPerPass).map((clips) => ({ clips, fill: () => clips.map(read).map(placeOf) }));
}

/** An outcome for every clip, or the error of the first pass that failed. */
export async function classify(transport: Transport, inputs: Inputs, options: RunOptions = {}): Promise<Outcome[]> {
  const { outcomes, failure } = await runPasses(transport, inputs, options);
  if (failure) throw failure;
  return outcomes.filter((outcome) => outcome !== undefined);
}

/** `outcomes` is filled as answers arrive, so a caller who passes it has the finished ones even after an abort. */
export async function runPasses(
  transport: Transport,
  inputs: Inputs,
  { signal, onProgress, isolate = true, retry = true, parallel = transport.passesAtOnce ?? 1 }: RunOptions,
  outcomes: RunResult['outcomes'] = [],
): Promise<RunResult> {
  if (!Number.isInteger(parallel) || parallel < 1) {
    throw new InputError(`parallel: expected a whole number from 1, got ${parallel}`);
  }
  signal?.throwIfAborted();
  const { task, mostFailures = 1 } = transport;
  const passes = passesOf(transport, inputs);
  const progress = passes.map(() => 0);
  const waiting = passes.entries();
  let failure: CryptoGcnError | undefined;
  let failuresInARow = 0;
  await sideBySide(Math.min(passes.length, parallel), signal, async (own) => {
    for (const [index, { clips, fill }] of waiting) {
      const report = (fraction: number, detail?: string) => {
        progress[index] = Math.max(progress[index], fraction);
        onProgress?.({ task, done: sum(progress), total: passes.length, ...(detail !== undefined && { detail }) });
      };
      const onFraction = (fraction: number, detail?: string) => report(0.999 * Math.min(1, fraction), detail);
      try {
        own.throwIfAborted();
        const answers = await answerPass(transport, fill(), { signal: own, isolate, retry, onFraction });
        for (const [at, clip] of clips.entries()) outcomes[clip] = answers[at];
        failuresInARow = 0;
        report(1);
      } catch (error) {
        if (own.aborted || !(error instanceof CryptoGcnError)) throw error;
        failure ??= error;
        failuresInARow += error instanceof Unreachable ? mostFailures : 1;
      }
      if (failuresInARow >= mostFailures) return;
    }
  });
  return { outcomes: range(inputs.count).map((clip) => outcomes[clip]), failure };
}

async function answerPass(transport: Transport, places: PassPlace[], options: PassControl): Promise<Outcome[]> {
  const order = range(places.length);
  if (transport.observed) {
    const ranks = crypto.getRandomValues(new Uint32Array(places.length));
    order.sort((left, right) => ranks[left] - ranks[right]);
  }
  const sent = order.map((clip) => places[clip].input);
  const runPart = (part: readonly Input[]) => {
    const onFraction = (done: number) => options.onFraction(done, 'isolating an overflow');
    return transport.runPass(part, part === sent ? options : { ...options, onFraction });
  };
  const outcomes = options.isolate
    ? await isolateOverflows(sent, runPart)
    : await runPart(sent).then(
        (all): Outcome[] => all.map((logits) => ({ logits })),
        (error) => spoiledPass(error, sent.length, transport.spoiledAdvice),
      );
  return places.map(({ error }, clip) => (error === undefined ? finite(outcomes[order.indexOf(clip)]) : { error }));
}

/** In the clear, an overflow spoils no other clip, and shows only in its own logits. */
function finite(outcome: Outcome): Outcome {
  const sound = 'error' in outcome || outcome.logits.every(Number.isFinite);
  return sound ? outcome : { error: 'overflow: the logits are not finite' };
}

/** Runs `work` several times at once. The first that throws stops the others, and all have ended when this does. */
async function sideBySide(count: number, signal: AbortSignal | undefined, work: (own: AbortSignal) => Promise<void>) {
  const controllers = range(count).map(() => new AbortController());
  const stop = (reason: unknown) => {
    for (const controller of controllers) controller.abort(reason);
  };
  const all = Promise.all(controllers.map((controller) => Promise.resolve(controller.signal).then(work).catch(stop)));
  await unlessAborted(all, signal).catch(stop);
  await all;
  for (const controller of controllers) controller.signal.throwIfAborted();
}
