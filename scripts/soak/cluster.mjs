// The soak's processes: Redis, a server and two workers. Each is started again after it has been killed.
import { join } from 'node:path';
import { sum } from '../../dist/common/arrays.js';
import { Daemon, freePort, MAIN, processTable } from './processes.mjs';

/** An evaluator is a worker's child process. Redis keeps nothing on disk, so a kill empties it. */
export const VICTIMS = ['worker', 'evaluator', 'server', 'redis'];

export class Cluster {
  daemons = [];

  constructor(folder) {
    this.folder = folder;
  }

  async start(server, tokens, onDeath) {
    const [redisPort, port] = [await freePort(), await freePort()];
    const settings = ['--bind', '127.0.0.1', '--port', redisPort, '--save', '', '--dir', this.folder];
    const shared = ['--redis', `redis://127.0.0.1:${redisPort}`, '--store', join(this.folder, 'store')];
    const command = (args, greeting) => new Daemon(process.execPath, [MAIN, ...args, ...shared], greeting, onDeath);
    this.url = `http://127.0.0.1:${port}`;
    this.redis = new Daemon('redis-server', settings, 'Ready to accept', onDeath);
    this.server = command(['serve', '--server', server, '--port', port, '--token', ...tokens], 'Listening on');
    this.workers = [0, 1].map(() => command(['worker', '--lease', '3'], 'Taking jobs'));
    this.daemons = [this.redis, this.server, ...this.workers];
    for (const daemon of this.daemons) await daemon.start();
  }

  /**
   * `pick`, from 0 to 1, chooses among victims of one kind. Returns whether there was one. Nothing starts without Redis,
   * so it is killed only while all else is up, and nothing else while it is away.
   */
  kill(victim, pick) {
    const choose = (candidates) => candidates[Math.floor(pick * candidates.length)];
    if (!(victim === 'redis' ? this.daemons : [this.redis]).every(({ ready }) => ready)) return false;
    if (victim === 'evaluator') {
      const evaluator = choose(this.evaluators(processTable()));
      return evaluator !== undefined && process.kill(evaluator.pid, 'SIGKILL');
    }
    const daemon = victim === 'worker' ? choose(this.workers) : this[victim];
    if (!daemon.ready) return false;
    daemon.restart();
    return true;
  }

  evaluators(table) {
    return table.filter(({ parent }) => this.workers.some(({ child }) => child.pid === parent));
  }

  /** Resident bytes. */
  memory() {
    const table = processTable();
    const total = (rows) => sum(rows.map(({ bytes }) => bytes));
    const of = (daemons) => total(table.filter(({ pid }) => daemons.some(({ child }) => child.pid === pid)));
    return {
      server: of([this.server]),
      'two workers': of(this.workers),
      'two evaluators': total(this.evaluators(table)),
      redis: of([this.redis]),
    };
  }

  /** An evaluator ends with its worker. */
  stop() {
    for (const daemon of this.daemons) daemon.kill();
  }
}
