/**
 * A compiled model. The server's folder holds the model, the planner's blueprint and a copy of client.json; the program is
 * rebuilt from the first two, and must give the third.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError, PlanError } from '../../common/errors.js';
import { checkWritable, readBytes, type WriteOptions, writeAtomic } from '../../common/files.js';
import type { Observer } from '../../common/progress.js';
import type { RealEngineName } from '../../he/evaluator.js';
import { type Plan, type PlanOptions, planEncryption, planFromBlueprint } from '../../he/plan.js';
import { blueprintSchema } from '../../he/planner/blueprint.js';
import type { PlanSummary } from '../../he/summary.js';
import { decodeModel, encodeModel, type Model } from '../../model/model.js';
import { specVersion } from '../../protocol/client-spec.js';
import {
  assessSecurity,
  CLIENT_DOCUMENT,
  CLIENT_FILE,
  type ClientFile,
  type Security,
} from '../../protocol/files/client-file.js';
import { readDocument, writeDocument } from '../../protocol/files/disk.js';
import type { DocumentKind } from '../../protocol/files/document.js';
import { idOf, idSchema, sha256, shortId } from '../../protocol/files/ids.js';
import { brokenLimit } from '../../protocol/limits.js';

const SERVER_FOLDER = 'server';
const SERVER_FILE = 'server.json';
const MODEL_FILE = 'model.safetensors';

/** Functions such as `Math.pow` differ in their last bit between releases of Node. */
const RELATIVE_ROUNDING = 1e-9;

/** The format calls the blueprint `recipe`. */
const serverFileSchema = z.object({ model: idSchema, modelChecksum: z.string(), recipe: blueprintSchema });

const SERVER_DOCUMENT: DocumentKind<z.infer<typeof serverFileSchema>> = {
  name: 'server',
  noun: `the ${SERVER_FILE} that "cryptogcn compile" writes`,
  schema: serverFileSchema,
  version: ({ recipe }) => (recipe.short ? 3 : recipe.compact ? 2 : 1),
};

export interface Deployment extends Pick<Plan, 'blueprint'> {
  folder: string;
  spec: ClientFile;
  modelBytes: Uint8Array;
}

export interface CompileOptions extends PlanOptions, Observer {
  model: Model;
  out: string;
  force?: boolean;
}

export interface Compiled extends Security {
  /** The identity that all keys, requests and responses for it carry. */
  model: string;
  client: string;
  server: string;
  plan: PlanSummary;
}

/** Writes `out/client.json`, for clients, and `out/server/`, which stays with the model's owner. */
export async function compile(options: CompileOptions): Promise<Compiled> {
  const [client, server] = [CLIENT_FILE, SERVER_FOLDER].map((name) => join(options.out, name));
  const writing = { overwrite: options.force };
  for (const path of [client, ...[CLIENT_FILE, SERVER_FILE, MODEL_FILE].map((name) => join(server, name))]) {
    checkWritable(path, writing);
  }
  const modelBytes = encodeModel(options.model);
  const { blueprint, summary, client: planned } = planEncryption(decodeModel(modelBytes, 'the model'), options);
  const broken = brokenLimit(planned);
  if (broken) {
    throw new PlanError(
      `clients would refuse this plan: ${broken.member}: ${broken.cause}. Use --slot-layout channel, a smaller --batch or a smaller model`,
    );
  }
  if (specVersion(planned) > (options.formatVersion ?? Number.POSITIVE_INFINITY)) {
    throw new PlanError(
      `the model's preprocessing needs format version ${specVersion(planned)}, which earlier clients cannot follow. Leave out --format-version`,
    );
  }
  const spec = { model: idOf([sha256(modelBytes), blueprint, planned]), ...planned };
  await saveDeployment({ folder: server, spec, blueprint, modelBytes }, writing);
  await writeDocument(CLIENT_DOCUMENT, client, spec, writing);
  return { model: spec.model, client, server, plan: summary, ...assessSecurity(spec, options) };
}

export async function saveDeployment(deployment: Deployment, options: WriteOptions): Promise<void> {
  const { folder, spec, blueprint, modelBytes } = deployment;
  const server = { model: spec.model, modelChecksum: sha256(modelBytes), recipe: blueprint };
  await writeAtomic(join(folder, MODEL_FILE), modelBytes, options);
  await writeDocument(CLIENT_DOCUMENT, join(folder, CLIENT_FILE), spec, options);
  await writeDocument(SERVER_DOCUMENT, join(folder, SERVER_FILE), server, options);
}

/** Takes the server's folder, or the one above it. Checks that the three files are whole and belong together. */
export async function loadDeployment(given: string): Promise<Deployment> {
  const folder = [given, join(given, SERVER_FOLDER)].find((path) => existsSync(join(path, SERVER_FILE)));
  if (folder === undefined) {
    const cause = existsSync(given) ? `holds no ${SERVER_FILE}` : 'no such folder';
    throw new InputError(`${given}: ${cause}; expected the ${SERVER_FOLDER} folder that "cryptogcn compile" writes`);
  }
  const [serverPath, clientPath, modelPath] = [SERVER_FILE, CLIENT_FILE, MODEL_FILE].map((name) => join(folder, name));
  const { model, modelChecksum, recipe: blueprint } = await readDocument(SERVER_DOCUMENT, serverPath);
  const spec = await readDocument(CLIENT_DOCUMENT, clientPath);
  if (spec.model !== model) {
    throw new InputError(
      `${clientPath}: wrong model: it is of the compiled model ${shortId(spec.model)}, but ${serverPath} is of ${shortId(model)}`,
    );
  }
  const modelBytes = await readBytes(modelPath);
  if (sha256(modelBytes) !== modelChecksum) {
    throw new InputError(`${modelPath}: damaged, or not the model that was compiled: its checksum does not match`);
  }
  return { folder, spec, blueprint, modelBytes };
}

export function planOf({ folder, spec, blueprint, modelBytes }: Deployment, engine: RealEngineName): Plan {
  const plan = planFromBlueprint(decodeModel(modelBytes, join(folder, MODEL_FILE)), blueprint, engine);
  if (agree({ model: spec.model, ...plan.client }, spec)) return plan;
  throw new InputError(
    `${folder}: this release of cryptogcn evaluates the model in a way that its ${CLIENT_FILE} does not describe. Compile it again`,
  );
}

function agree(left: unknown, right: unknown): boolean {
  if (
    typeof left === 'number' &&
    typeof right === 'number' &&
    !(Number.isSafeInteger(left) && Number.isInteger(right))
  ) {
    return Math.abs(left - right) <= RELATIVE_ROUNDING * Math.abs(left);
  }
  if (typeof left !== 'object' || typeof right !== 'object' || !left || !right) return left === right;
  const [ours, theirs] = [left, right].map((value) => new Map(Object.entries(value)));
  return [...ours.keys(), ...theirs.keys()].every((name) => agree(ours.get(name), theirs.get(name)));
}
