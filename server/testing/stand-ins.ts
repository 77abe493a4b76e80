/** For tests of what surrounds an evaluation: files whose records are no SEAL objects, and evaluations that cost nothing. */
import { readdirSync } from 'node:fs';
import { expect, onTestFinished, vi } from 'vitest';
import { randomId } from '../../protocol/files/ids.js';
import { EVALUATION_KEYS, encodeMessage, REQUEST, RESPONSE } from '../../protocol/files/messages.js';
import { Interrupted, Runner } from '../queue/runner.js';
import { serve } from '../serve.js';
import { Store } from '../store.js';
import { collect } from './deployment.js';
import { caller } from './processes.js';

const RECORD_BYTES = 2000;

function standIn(kind, spec, header) {
  const records = kind.layout(spec, header).flatMap(({ count }) => Array(count).fill(Buffer.alloc(RECORD_BYTES)));
  return collect(encodeMessage(kind, header, records));
}

/** As `newClient` gives it, with the response that `standInEvaluations` makes. */
export async function standInClient({ spec }, { key = randomId(), clips = 3 } = {}) {
  const keyHeader = { model: spec.model, key };
  const header = { ...keyHeader, request: key, clips };
  const bytes = {
    keys: await standIn(EVALUATION_KEYS, spec, keyHeader),
    request: await standIn(REQUEST, spec, header),
    response: await standIn(RESPONSE, spec, header),
  };
  return { key, bytes };
}

/** Takes the place of the child process until the test ends. `keys` lists whose jobs have begun; `hold` keeps them running. */
export function standInEvaluations({ spec }) {
  const keys = [];
  let held;
  const stops = new Map();
  const run = vi.spyOn(Runner.prototype, 'run').mockImplementation(async function ({
    store,
    storeId,
    job,
    record,
    request,
  }) {
    keys.push(record.key);
    await Promise.race([held, new Promise((_, reject) => stops.set(this, () => reject(new Interrupted())))]);
    const space = new Store(store, storeId).space(job);
    const header = { model: spec.model, key: record.key, request: record.key, clips: record.clips };
    const response = await standIn(RESPONSE, spec, header);
    if (request) return { response, seconds: 0.25 };
    space.writeSeconds(job.id, 'timing', 0.25);
    space.writeResponse(job.id, [response]);
  });
  const stop = vi.spyOn(Runner.prototype, 'stop').mockImplementation(function () {
    stops.get(this)?.();
  });
  onTestFinished(() => {
    for (const spy of [run, stop]) spy.mockRestore();
  });
  const hold = () => {
    let release;
    held = new Promise((resolve) => {
      release = resolve;
    });
    return release;
  };
  return { keys, hold, run };
}

/** A server in this process, which ends with the test. It is called with its first token, and `notices` is its log. */
export async function startServer(deployment, options = {}) {
  const notices = [];
  const server = await serve({
    server: deployment.server,
    port: 0,
    onNotice: (text) => notices.push(text),
    ...options,
  });
  onTestFinished(server.close);
  return { ...server, ...caller(server.url, options.tokens?.[0]), notices };
}

export const refusal = (status, code, message = /./) => ({
  status,
  body: { error: { code, message: expect.stringMatching(message) } },
});

/** The keys, the jobs' parts and the drafts in a store. */
export const clientFiles = (store) =>
  readdirSync(store, { recursive: true }).filter((name) => /clients\/.*\/./.test(name) && !name.endsWith('.expiry'));
