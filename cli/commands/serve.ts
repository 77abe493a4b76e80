/** `cryptogcn serve`. */
import { InputError } from '../../common/errors.js';
import { defineCommand } from '../command.js';
import { serverOption } from '../deployment-options.js';
import { countOption, numberOption, textOption } from '../options.js';
import { presentSecurity } from '../present.js';
import { evaluationOptions, megabytesOption, readTokens, runUntilSignal, tokenOption } from '../service-options.js';

const secondsOption = (name: string, describe: string) => numberOption(name, describe, { min: 1, max: 1e9 });

export const command = defineCommand({
  usage: 'serve',
  summary: 'Answer encrypted requests over HTTP',
  examples: [
    ['serve --server deploy/server', 'On http://127.0.0.1:8080'],
    ['serve --server deploy/server --host 0.0.0.0 --token-file tokens.txt', 'For other machines'],
    ['serve --server deploy/server --redis redis://127.0.0.1:6379 --store /srv/store', 'With workers'],
  ],
  options: (parser) =>
    parser
      .options({
        server: serverOption,
        host: textOption('Address to listen on [default: 127.0.0.1]'),
        port: numberOption('port', 'Port; 0 for any that is free [default: 8080]', { min: 0, max: 65535, whole: true }),
        'token-file': textOption('File of bearer tokens, a client a line; tokens are required off loopback'),
        token: tokenOption,
        'allow-origin': { ...textOption('Let pages of this origin use the server; may be repeated'), array: true },
        store: textOption('Folder for keys and jobs, which then outlive a restart [default: a temporary one]'),
        redis: textOption('URL of a Redis through which workers take the jobs; needs --store'),
        ...evaluationOptions,
        'max-queue': countOption('max-queue', 'Jobs that may wait or run [default: 64]'),
        'max-clips': countOption('max-clips', 'Clips in one job [default: 1024]'),
        quota: megabytesOption('quota', 'MB that one client may store [default: 3 sets of keys, 5 passes and 1000]'),
        'key-expiry': secondsOption('key-expiry', 'Seconds that keys are kept after their last use [default: 86400]'),
        'result-expiry': secondsOption('result-expiry', 'Seconds that a result is kept [default: 3600]'),
      })
      .group(['max-queue', 'max-clips', 'quota', 'key-expiry', 'result-expiry'], 'Limits:'),
  async run(options, observer) {
    const { server, host, port, store, redis, engine, cacheMemory: cacheBytes, maxQueue, maxClips } = options;
    if (redis !== undefined && (engine !== undefined || cacheBytes !== undefined)) {
      throw new InputError('with --redis, --engine and --cache-memory are options of "cryptogcn worker"');
    }
    const { quota: quotaBytes, keyExpiry: keySeconds, resultExpiry: resultSeconds } = options;
    const limits = { maxQueue, maxClips, quotaBytes, keySeconds, resultSeconds };
    const access = { tokens: await readTokens(options), allowOrigins: options.allowOrigin };
    (await import('../../server/heap.js')).makeRoomForBuffers();
    const { serve } = await import('../../server/serve.js');
    return runUntilSignal(
      await serve({ server, host, port, ...access, store, redis, engine, cacheBytes, ...limits, ...observer }),
    );
  },
  present: (server) =>
    `Listening on ${server.url} (${server.queue} queue, ${presentSecurity(server)}). Keys and jobs are in ${server.store}.`,
});
