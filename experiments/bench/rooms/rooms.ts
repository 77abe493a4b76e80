/**
 * What watching rooms with the `falls` model costs, at one answer a second for each. Servers are whole `serve` commands on
 * one core, so their time includes HTTP, the store, the queue and the child process. The windows are synthetic.
 */
import { join } from 'node:path';
import { range } from '../../../common/arrays.js';
import { CryptoGcnError } from '../../../common/errors.js';
import type { Observer } from '../../../common/progress.js';
import { loadModel } from '../../../model/model.js';
import type { BenchFigure } from '../figure.js';
import { median, percentile } from '../median.js';
import { withCommands } from '../processes.js';
import { inScratchFolder } from '../scratch.js';
import { smallModel } from '../small-model.js';
import { watchFalls } from './alerts.js';
import { sitesServed } from './capacity.js';
import { openSite, type RequestCost, type Site, type SiteOptions } from './site.js';

const ROOMS = 20;

/** The servers take turns, so that other load meets all alike. */
const [ROUNDS, REQUESTS] = [5, 40];

/** `otherRoot` is the build that serves `live`. Without one, this checkout serves the program that release 0.2.0 has for it. */
export async function benchRooms(otherRoot: string | undefined, { onNotice }: Observer): Promise<BenchFigure[]> {
  if (process.platform !== 'linux') {
    onNotice?.("the rooms are left out: their server's CPU time is read from /proc, which only Linux has");
    return [];
  }
  const [falls, live] = [await loadModel('falls'), await smallModel('live')];
  return inScratchFolder((folder) =>
    withCommands(async (start) => {
      const sites: Site[] = [];
      const open = async (name: string, options: Omit<SiteOptions, 'folder'>) =>
        sites.push(await openSite(start, { folder: join(folder, name), ...options }));
      try {
        await open('one', { model: falls });
        await open('many', { model: falls, batch: ROOMS });
        await open('live', { model: live, formatVersion: 2, root: otherRoot });
        const costs = await costFigures(sites, otherRoot ? 'live on the other build' : 'live in format 2');
        const [one, many] = await Promise.all(sites.slice(0, 2).map((site) => watchFalls(start, site)));
        const [delays, count] = [[...one.delays, ...many.delays], one.falls + many.falls];
        if (delays.length === 0) throw new CryptoGcnError('no synthetic fall raised an alert');
        return [
          ...costs,
          rate('watch, one room, up', one.up, 200),
          rate('watch, one room, down', one.down, 300),
          rate(`watch, ${ROOMS} rooms, up`, many.up, 3000),
          rate(`watch, ${ROOMS} rooms, down`, many.down, 1000),
          { name: `watch, alerts for ${count} synthetic falls`, value: delays.length, unit: 'number', atLeast: count },
          { name: "from a fall's end to its alert, median", value: median(delays), unit: 'seconds' },
          { name: 'the same, 95% of them', value: percentile(delays, 0.95), unit: 'seconds', atMost: 3 },
        ];
      } finally {
        for (const site of sites) await site.close();
      }
    }),
  );
}

async function costFigures(sites: Site[], baseline: string): Promise<BenchFigure[]> {
  const rounds: RequestCost[][] = sites.map(() => []);
  for (const _ of range(ROUNDS))
    for (const [at, site] of sites.entries()) rounds[at].push(await site.measure(REQUESTS));
  const [one, many, live] = rounds.map((costs) => ({
    up: Math.max(...costs.map(({ up }) => up)),
    down: Math.max(...costs.map(({ down }) => down)),
    seconds: median(costs.map(({ seconds }) => seconds)),
  }));
  const served = await sitesServed(sites[1], Math.floor(1 / many.seconds));
  const error = Math.max(sites[0].largestError(), sites[1].largestError());
  return [
    { name: `one request of ${baseline}`, value: live.up, unit: 'bytes' },
    { name: 'falls, a request for one room', value: one.up, unit: 'bytes' },
    { name: 'falls, its response', value: one.down, unit: 'bytes' },
    { name: `falls, a request for ${ROOMS} rooms`, value: many.up, unit: 'bytes' },
    { name: 'falls, their response', value: many.down, unit: 'bytes' },
    { name: 'falls, keys for one room', value: sites[0].keyBytes, unit: 'bytes', atMost: 4e6 },
    { name: `falls, keys for ${ROOMS} rooms`, value: sites[1].keyBytes, unit: 'bytes', atMost: 4e6 },
    { name: `server CPU for one window of ${baseline}`, value: live.seconds, unit: 'seconds' },
    { name: 'server CPU for one window of falls', value: one.seconds, unit: 'seconds' },
    { name: `server CPU for ${ROOMS} windows of falls`, value: many.seconds, unit: 'seconds' },
    { name: 'CPU of live over falls, one window', value: live.seconds / one.seconds, unit: 'times', atLeast: 4 },
    {
      name: `CPU of live over falls, each window of ${ROOMS}`,
      value: (ROOMS * live.seconds) / many.seconds,
      unit: 'times',
      atLeast: 40,
    },
    {
      name: `rooms that a core serves, in sites of ${ROOMS}`,
      value: ROOMS * served.sites,
      unit: 'number',
      atLeast: 1000,
    },
    { name: 'delay of 95% of their answers', value: served.delay, unit: 'seconds', atMost: 1 },
    { name: 'falls, largest logit error', value: error, unit: 'number', atMost: 0.02 },
  ];
}

/** Of so many bytes a second. */
function rate(name: string, bytes: number, atMost?: number): BenchFigure {
  return { name: `${name}, kbit/s`, value: (8 * bytes) / 1000, unit: 'number', atMost };
}
