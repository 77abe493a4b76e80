/**
 * One case through the file commands: compile, keygen several times, encrypt, infer several times, and decrypt.
 * Two builds take turns at each step, since a shared machine's speed drifts.
 */
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { maxDifference } from '../../common/arrays.js';
import { packageRoot } from '../../common/package.js';
import type { InferenceCase } from './cases.js';
import { type CommandSetting, runCommand, usageSchema } from './command.js';
import { median } from './median.js';
import { inScratchFolder } from './scratch.js';
import { type BenchWorkload, CLIPS_FILE, MODEL_FILE, makeWorkload, writeWorkload } from './workload.js';

const planSchema = z.object({
  layout: z.string(),
  ringDegree: z.number(),
  primeBits: z.array(z.number()),
  clipsPerPass: z.number(),
  predictedSeconds: z.number(),
  memoryBytes: z.number(),
});

const inferSecondsSchema = z.object({ loadKeys: z.number(), infer: z.number() });

const measuredSchema = z.object({
  /** Its seconds are the median of `predictions`: that of `compile`, and one of `plan` after each run. */
  plan: planSchema,
  predictions: z.array(z.number()).optional(),
  /** The median run. */
  keygen: z.object({ seconds: z.number(), process: usageSchema }),
  /** Of the files. */
  bytes: z.object({ keys: z.number(), request: z.number(), response: z.number() }),
  /** Each is the first request of a new process. */
  runs: z.array(inferSecondsSchema.extend({ process: usageSchema })).min(1),
  /** Against the clear model. */
  maxLogitError: z.number(),
});

export type MeasuredInference = z.infer<typeof measuredSchema>;

export const caseResultSchema = z.object({ own: measuredSchema, other: measuredSchema.optional() });

export type CaseResult = z.infer<typeof caseResultSchema>;

const written = z.object({ bytes: z.number() });
const outputs = {
  compile: z.object({ plan: planSchema }),
  keygen: written.extend({ seconds: z.number() }),
  infer: written.extend({ seconds: inferSecondsSchema }),
  decrypt: z.object({ predictions: z.array(z.object({ logits: z.array(z.number()) })) }),
};

const CLIENT = ['--client', join('compiled', 'client.json')];
const SERVER = ['--server', join('compiled', 'server'), '--evaluation-keys', join('keys', 'evaluation.keys')];

/** Pauses after each command that is timed, so that another build can have its turn. */
async function* measure(
  setting: CommandSetting,
  workload: BenchWorkload,
  repeats: number,
): AsyncGenerator<void, MeasuredInference> {
  await writeWorkload(workload, setting.folder);
  const model = ['--model', MODEL_FILE, '--batch', String(workload.clips.length)];
  const { plan } = (await runCommand(setting, ['compile', ...model, '--out', 'compiled'], outputs.compile)).result;
  const keygens = [];
  while (keygens.length < repeats) {
    await rm(join(setting.folder, 'keys'), { recursive: true, force: true });
    keygens.push(await runCommand(setting, ['keygen', ...CLIENT, '--out', 'keys'], outputs.keygen));
    yield;
  }
  const keys = keygens.toSorted((left, right) => left.result.seconds - right.result.seconds)[keygens.length >> 1];
  const encrypt = ['encrypt', ...CLIENT, '--keys', 'keys', '--data', CLIPS_FILE, '--axes', 'NCTVM', '--out', 'request'];
  const request = await runCommand(setting, encrypt, written);
  const infer = ['infer', ...SERVER, '--request', 'request', '--out', 'response', '--engine', 'native', '--force'];
  const answers = [];
  const predicted = [plan.predictedSeconds];
  while (answers.length < repeats) {
    answers.push(await runCommand(setting, infer, outputs.infer));
    if (setting.root === packageRoot)
      predicted.push((await runCommand(setting, ['plan', ...model], planSchema)).result.predictedSeconds);
    yield;
  }
  const decrypt = ['decrypt', ...CLIENT, '--keys', 'keys', '--response', 'response'];
  const { predictions } = (await runCommand(setting, decrypt, outputs.decrypt)).result;
  return {
    plan: { ...plan, predictedSeconds: median(predicted) },
    predictions: predicted,
    keygen: { seconds: keys.result.seconds, process: keys.usage },
    bytes: { keys: keys.result.bytes, request: request.result.bytes, response: answers[0].result.bytes },
    runs: answers.map(({ result, usage }) => ({ ...result.seconds, process: usage })),
    maxLogitError: maxDifference(
      predictions.flatMap(({ logits }) => logits),
      workload.logits.flat(),
    ),
  };
}

/** `otherRoot` is the folder of the build to compare with. */
export async function benchInference(which: InferenceCase, otherRoot?: string): Promise<CaseResult> {
  const { model, rival, batch, threads, repeats } = which;
  const workload = await makeWorkload(model, batch);
  return inScratchFolder(async (folder) => {
    const sides = [measure({ root: packageRoot, folder: join(folder, 'own'), threads }, workload, repeats)];
    if (otherRoot && !threads) {
      const theirs = rival ? await makeWorkload(rival, batch) : workload;
      sides.push(measure({ root: otherRoot, folder: join(folder, 'other') }, theirs, repeats));
    }
    const results: MeasuredInference[] = [];
    while (results.length < sides.length) {
      for (const side of sides) {
        const step = await side.next();
        if (step.done) results.push(step.value);
      }
    }
    return { own: results[0], other: results.at(1) };
  });
}
