/** `cryptogcn worker`. */
import { defineCommand } from '../command.js';
import { pathOption } from '../deployment-options.js';
import { numberOption } from '../options.js';
import { evaluationOptions, exitWithError, runUntilSignal } from '../service-options.js';

export const command = defineCommand({
  usage: 'worker',
  summary: 'Take the jobs of "serve" and the fine-tunings of "prune" from Redis',
  examples: [['worker --redis redis://127.0.0.1:6379 --store /srv/store', 'Work until interrupted']],
  options: (parser) =>
    parser.options({
      redis: pathOption('URL of Redis'),
      store: pathOption("The server's --store, as this machine sees it"),
      ...evaluationOptions,
      lease: numberOption('lease', "Seconds of silence after which a worker's job goes to another [default: 10]", {
        min: 1,
        max: 3600,
        whole: true,
      }),
    }),
  async run({ redis, store, engine, cacheMemory: cacheBytes, lease: leaseSeconds }, observer) {
    const { startWorker } = await import('../../server/queue/worker.js');
    const options = { redis, store, engine, cacheBytes, leaseSeconds, onUnfit: exitWithError };
    return runUntilSignal(await startWorker({ ...options, ...observer }));
  },
  present: ({ redis, store, engine }) => `Taking jobs from ${redis} for the store ${store}, on the ${engine} engine.`,
});
