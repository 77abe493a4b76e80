/** The state of training after a whole epoch, as one safetensors file. */
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import { readBytes, writeAtomic } from '../common/files.js';
import { parseJson } from '../common/json.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import { decodeSafetensors, encodeSafetensors } from '../model/safetensors.js';
import type { Weights } from '../model/weights.js';
import { type EpochFigures, epochFiguresSchema } from './manifest.js';

const FORMAT_VERSION = 1;
const VELOCITY = 'velocity.';

const stateSchema = z.object({ run: z.string(), curves: z.array(epochFiguresSchema) });

export interface Checkpoint {
  weights: Weights;
  velocities: Weights;
  /** One entry for each finished epoch. */
  curves: EpochFigures[];
}

export interface CheckpointFile {
  path: string;
  /** A hash of all that the run depends on. A checkpoint with another is not resumed. */
  run: string;
}

export function saveCheckpoint(
  { path, run }: CheckpointFile,
  { weights, velocities, curves }: Checkpoint,
): Promise<void> {
  const tensors = new Map(weights);
  for (const [name, velocity] of velocities) tensors.set(VELOCITY + name, velocity);
  const checkpoint = JSON.stringify({ formatVersion: FORMAT_VERSION, run, curves });
  return writeAtomic(path, encodeSafetensors(tensors, { checkpoint }), { overwrite: true });
}

export async function loadCheckpoint({ path, run }: CheckpointFile): Promise<Checkpoint | undefined> {
  if (!existsSync(path)) return undefined;
  const { tensors, state } = await readCheckpoint(path);
  if (state.run !== run) throw anotherRun(path);
  const checkpoint: Checkpoint = { weights: new Map(), velocities: new Map(), curves: state.curves };
  for (const [name, tensor] of tensors) {
    if (name.startsWith(VELOCITY)) checkpoint.velocities.set(name.slice(VELOCITY.length), tensor);
    else checkpoint.weights.set(name, tensor);
  }
  return checkpoint;
}

/** The run that wrote a checkpoint, if there is one. */
export async function checkpointRun(path: string): Promise<string | undefined> {
  return existsSync(path) ? (await readCheckpoint(path)).state.run : undefined;
}

async function readCheckpoint(path: string) {
  const { tensors, metadata } = decodeSafetensors(await readBytes(path), path);
  const stored = parseJson(metadata.checkpoint ?? '{}', path);
  checkFormatVersion(stored, FORMAT_VERSION, path);
  return { tensors, state: validate(stateSchema, stored, path) };
}

export function anotherRun(path: string): InputError {
  return new InputError(
    `${path}: is from a run with other data or settings; resume with the same ones, or start again with --force`,
  );
}
