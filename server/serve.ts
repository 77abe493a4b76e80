/** Starts the HTTP service for one compiled model, with its queue embedded or in Redis. */
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError, InputError, messageOf, systemCode } from '../common/errors.js';
import { chooseEngine } from '../he/evaluator.js';
import { checkMemory } from '../he/plan.js';
import { isLoopback } from '../protocol/api.js';
import { assessSecurity, type Security } from '../protocol/files/client-file.js';
import { loadDeployment, planOf, saveDeployment } from './compiled/deployment.js';
import { accessControl } from './http/access.js';
import { buildApp } from './http/app.js';
import { parseOrigin } from './http/origins.js';
import { chooseLimits, type LimitOptions } from './limits.js';
import { Service } from './operations.js';
import { EmbeddedQueue } from './queue/embedded.js';
import { type EvaluationOptions, JobRunner } from './queue/job-runner.js';
import { Store } from './store.js';
import { tidy } from './upkeep.js';

const MAX_ROUND_SECONDS = 30;

const LISTEN_CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use; choose another --port, or 0 for any',
  EACCES: 'permission denied; choose a --port above 1023',
  EADDRNOTAVAIL: 'not an address of this machine',
};

export interface ServeOptions extends LimitOptions, EvaluationOptions {
  /** The server's folder. */
  server: string;
  /** Default 127.0.0.1. */
  host?: string;
  /** Default 8080. 0 takes any that is free. */
  port?: number;
  /** One for each client. Required off loopback. */
  tokens?: readonly string[];
  /** Where keys and jobs are kept. Without it they are temporary, and end with the server. */
  store?: string;
  /** Leave the jobs to workers, through this Redis. Needs `store`. */
  redis?: string;
  /** The origins of pages elsewhere that may use this server, such as https://example.org. */
  allowOrigins?: readonly string[];
  /** The path of a recording that the page offers to play. */
  sample?: string;
}

export interface RunningServer extends Security {
  url: string;
  model: string;
  queue: 'embedded' | 'redis';
  store: string;
  /** Unfinished jobs stay in the store, unless that is temporary. */
  close(): Promise<void>;
}

export async function serve(options: ServeOptions): Promise<RunningServer> {
  const { host = '127.0.0.1', port = 8080, tokens = [], redis, sample, onNotice } = options;
  if (redis !== undefined && options.store === undefined) {
    throw new InputError('--redis needs --store, a folder that the server and every worker can reach');
  }
  const identify = accessControl(tokens, host, options);
  const origins = (options.allowOrigins ?? []).map(parseOrigin);
  if (sample !== undefined) await stat(sample).catch((error) => Promise.reject(fileError(sample, error)));
  const deployment = await loadDeployment(options.server);
  const { spec } = deployment;
  const plan = planOf(deployment, chooseEngine(options.engine));
  if (redis === undefined) checkMemory(plan);

  const cleanups: (() => unknown)[] = [];
  const close = async () => {
    for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
  };
  try {
    const folder = options.store ?? (await temporaryFolder());
    if (options.store === undefined) cleanups.push(() => rm(folder, { recursive: true, force: true, maxRetries: 3 }));
    const store = await Store.open(folder);
    await saveDeployment({ ...deployment, folder: store.serverFolder(spec.model) }, { overwrite: true });
    const queue =
      redis === undefined
        ? new EmbeddedQueue(new JobRunner(store, options), options)
        : await (await import('./queue/redis-queue.js')).RedisQueue.open(redis, store, options);
    cleanups.push(() => queue.close());

    const service = new Service(spec, store, queue, chooseLimits(options, plan.summary), options);
    cleanups.push(() => service.load.report());
    cleanups.push(await keepTidy(service, onNotice));
    const app = await buildApp(service, { identify, hasTokens: tokens.length > 0, origins, sample, onNotice });
    cleanups.push(() => app.close());
    await app.listen({ host, port }).catch((cause) => {
      const why = LISTEN_CAUSES[systemCode(cause) ?? ''] ?? messageOf(cause);
      throw new InputError(`cannot listen on ${host}:${port}: ${why}`, { cause });
    });

    if (!isLoopback(host))
      onNotice?.('this server has no TLS, so tokens travel in the clear; put it behind a proxy that has');
    const [bound] = app.addresses();
    const url = `http://${host.includes(':') ? `[${host}]` : host}:${typeof bound === 'string' ? port : bound.port}`;
    const security = assessSecurity(spec, options);
    return { url, model: spec.model, queue: redis ? 'redis' : 'embedded', store: store.root, ...security, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function temporaryFolder(): Promise<string> {
  return mkdtemp(join(tmpdir(), 'cryptogcn-store-')).catch((error) => Promise.reject(fileError(tmpdir(), error)));
}

/** Makes a round now, and then again and again. Returns what stops it. */
async function keepTidy(service: Service, onNotice?: (message: string) => void): Promise<() => Promise<void>> {
  const { keySeconds, resultSeconds } = service.limits;
  const round = () => tidy(service).catch((error) => onNotice?.(`could not tidy the store: ${messageOf(error)}`));
  let latest = round();
  await latest;
  const timer = setInterval(
    () => {
      latest = latest.then(round);
    },
    1000 * Math.min(MAX_ROUND_SECONDS, keySeconds / 2, resultSeconds / 2),
  );
  return async () => {
    clearInterval(timer);
    await latest;
  };
}
