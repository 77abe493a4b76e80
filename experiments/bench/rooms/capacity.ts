/**
 * How many sites a server on one core keeps up with. Each has its own evaluation keys on the server, and sends a request
 * every second, at its own moment. To spare the machine's other cores, all sites' keys are copies of one set under other
 * identities, and each sends the same request again and again. The server can tell neither.
 */
import { Agent, request as httpRequest } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { bodyOf } from '../../../client/connection.js';
import { range } from '../../../common/arrays.js';
import { CryptoGcnError } from '../../../common/errors.js';
import { memoize } from '../../../common/memoize.js';
import { Random } from '../../../common/random.js';
import { BINARY, MAX_WAIT_SECONDS } from '../../../protocol/api.js';
import { readMessage } from '../../../protocol/files/disk.js';
import { randomId } from '../../../protocol/files/ids.js';
import { EVALUATION_KEYS, encodeMessage, REQUEST } from '../../../protocol/files/messages.js';
import { evaluationKeysPath, readSecretKey } from '../../../run/client/keys.js';
import { median, percentile } from '../median.js';
import type { Site } from './site.js';

const TRIAL_SECONDS = 15;

/** A server that is a little too slow would pass a short trial, but its delays grow from the first third to the last. */
const MOST_GROWTH_SECONDS = 0.05;

/** The search's first step, and its last, as a share of the sites. */
const STEP = 0.04;

/** The most sites that get 95% of their answers within a second, and that delay. The search starts at `guess`. */
export async function sitesServed(site: Site, guess: number): Promise<{ sites: number; delay: number }> {
  const agent = new Agent({ keepAlive: true });
  const post = (path: string, body: Uint8Array) =>
    new Promise<number | undefined>((resolve, reject) => {
      const options = { agent, method: 'POST', headers: { 'content-type': BINARY } };
      httpRequest(`${site.url}/v1/${path}`, options, (reply) =>
        reply.on('end', () => resolve(reply.statusCode)).resume(),
      )
        .on('error', reject)
        .end(body);
    });
  const ask = async (request: Uint8Array) => (await post(`jobs?wait=${MAX_WAIT_SECONDS}`, request)) === 200;
  const copy = await copier(site);
  const requestOf = memoize(async (_site: number) => {
    const { keys, request } = await copy();
    await post('keys', keys);
    if (!(await ask(request))) throw new CryptoGcnError("the server did not answer a further site's first request");
    return request;
  });

  async function trial(sites: number): Promise<number | undefined> {
    const requests: Uint8Array[] = [];
    for (const at of range(sites)) requests.push(await requestOf(at));
    const random = new Random(sites);
    const moments = requests.map(() => random.uniform());
    const begun = performance.now();
    const delays = await Promise.all(
      range(TRIAL_SECONDS).flatMap((second) =>
        requests.map(async (request, at) => {
          const due = begun + 1000 * (second + moments[at]);
          await setTimeout(Math.max(0, due - performance.now()));
          return (await ask(request)) ? (performance.now() - due) / 1000 : Number.POSITIVE_INFINITY;
        }),
      ),
    );
    const third = Math.floor(delays.length / 3);
    const growth = median(delays.slice(-third)) - median(delays.slice(0, third));
    const late = percentile(delays, 0.95);
    return late <= 1 && growth <= MOST_GROWTH_SECONDS ? late : undefined;
  }

  try {
    let best = { sites: 0, delay: 0 };
    let tooMany = Number.POSITIVE_INFINITY;
    let sites = Math.max(1, guess);
    for (let step = Math.ceil(STEP * sites); tooMany - best.sites > Math.max(1, STEP * best.sites); step *= 2) {
      const delay = await trial(sites);
      if (delay === undefined) tooMany = sites;
      else best = { sites, delay };
      const middle = Math.floor((best.sites + tooMany) / 2);
      sites = delay === undefined ? Math.max(middle, sites - step) : Math.min(middle, sites + step);
    }
    return best;
  } finally {
    agent.destroy();
  }
}

/** Gives the site's keys and one of its requests, each time under a new identity. */
async function copier({ spec, keys, inputs }: Site) {
  const { client } = await (await readSecretKey(spec, keys)).open();
  const ciphertexts = client.encrypt(inputs);
  client.close();
  const keyRecords: Uint8Array[] = [];
  await readMessage(EVALUATION_KEYS, spec, evaluationKeysPath(keys), async ({ records }) => {
    for await (const record of records) keyRecords.push(record.slice());
  });
  const whole = async (chunks: AsyncGenerator<Uint8Array>) => Buffer.concat((await bodyOf(chunks)).chunks);
  return async () => {
    const header = { model: spec.model, key: randomId() };
    return {
      keys: await whole(encodeMessage(EVALUATION_KEYS, header, keyRecords)),
      request: await whole(
        encodeMessage(REQUEST, { ...header, request: randomId(), clips: inputs.length }, ciphertexts),
      ),
    };
  };
}
