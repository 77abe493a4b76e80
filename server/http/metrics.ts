/** The service's figures for Prometheus. None names a client. */
import type { FastifyInstance } from 'fastify';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Service } from '../operations.js';

const STORED_PARTS = ['keys', 'request', 'response', 'failure'];

export function measure(app: FastifyInstance, { queue, store, spec, load }: Service): Registry {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });

  const durations = new Histogram({
    name: 'cryptogcn_http_request_duration_seconds',
    help: 'Time to answer, by route and status',
    labelNames: ['method', 'route', 'status'],
    buckets: [0.005, 0.05, 0.5, 5, 50],
    registers,
  });
  app.addHook('onResponse', async ({ method, routeOptions }, { statusCode, elapsedTime }) => {
    durations.observe({ method, route: routeOptions.url ?? 'unknown', status: statusCode }, elapsedTime / 1000);
  });

  new Counter({
    name: 'cryptogcn_jobs_total',
    help: 'Jobs that were answered at once, were late, were refused by a full queue, or were abandoned by their clients',
    labelNames: ['event'],
    registers,
    collect() {
      this.reset();
      for (const [event, count] of load.totals) this.inc({ event }, count);
    },
  });

  const ofQueue = (name: string, help: string, read: () => Promise<number>) =>
    new Gauge({
      name,
      help: `${help}; NaN while the queue cannot be reached`,
      registers,
      async collect() {
        this.set(await read().catch(() => Number.NaN));
      },
    });
  ofQueue('cryptogcn_queue_length', 'Jobs that wait or run', async () => (await queue.list()).length);
  ofQueue('cryptogcn_workers', 'Workers that take jobs', () => queue.workers());

  const ofStore = (name: string, help: string, weigh: (bytes: number) => number) =>
    new Gauge({
      name,
      help,
      labelNames: ['kind'],
      registers,
      async collect() {
        const spaces = store.spaces().filter(({ model }) => model === spec.model);
        const files = (await Promise.all(spaces.map((space) => space.files()))).flat();
        for (const kind of STORED_PARTS) this.set({ kind }, 0);
        for (const { part, bytes } of files) if (STORED_PARTS.includes(part)) this.inc({ kind: part }, weigh(bytes));
      },
    });
  ofStore('cryptogcn_stored_files', 'Files in the store, by kind', () => 1);
  ofStore('cryptogcn_stored_bytes', 'Bytes in the store, by kind', (bytes) => bytes);
  return registry;
}
