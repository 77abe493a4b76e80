/**
 * Encrypted passes in processes of their own. Encryption takes one thread and about as long as evaluation, so whole
 * passes side by side fill the cores best. The caller's process stays free to read frames as they come.
 */
import { type ChildProcess, fork } from 'node:child_process';
import { join } from 'node:path';
import type { Outcome } from '../../client/isolate.js';
import { range } from '../../common/arrays.js';
import { CryptoGcnError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import type { Figures, Order, Reply } from './parties-process.js';

const CHILD = join(packageRoot, 'dist', 'run', 'detect', 'parties-process.js');

interface Member {
  child: ChildProcess;
  /** Each order's listener, the oldest first. Only that one has been sent. */
  orders: { order: Order; answer: (reply: Reply) => void }[];
  figures?: Figures;
  death?: Reply;
}

export class PartiesPool {
  private constructor(private readonly members: Member[]) {}

  /** Resolves when every process has made its keys. */
  static async open(setUp: Order, processes: number, threadsEach: number): Promise<PartiesPool> {
    const pool = new PartiesPool(range(processes).map(() => start(threadsEach)));
    try {
      await Promise.all(pool.members.map((member) => ask(member, setUp)));
    } catch (error) {
      pool.close();
      throw error;
    }
    return pool;
  }

  classify(inputs: Float32Array[], { isolate }: { isolate: boolean }): Promise<Outcome[]> {
    const idlest = this.members.reduce((best, one) => (one.orders.length < best.orders.length ? one : best));
    return ask(idlest, { inputs, isolate });
  }

  /** Summed over the processes. */
  figures(): Figures {
    const total: Figures = { seconds: { keygen: 0, encrypt: 0, infer: 0, decrypt: 0 }, layerSeconds: {}, passes: 0 };
    for (const { seconds, layerSeconds, passes } of this.members.flatMap(({ figures }) => figures ?? [])) {
      addInto(total.seconds, seconds);
      addInto(total.layerSeconds, layerSeconds);
      total.passes += passes;
    }
    return total;
  }

  close(): void {
    for (const { child } of this.members) child.kill('SIGKILL');
  }
}

function start(threads: number): Member {
  const env = { ...process.env, CRYPTOGCN_THREADS: String(threads) };
  const child = fork(CHILD, {
    env,
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const member: Member = { child, orders: [] };
  const die = (cause: string) => {
    member.death ??= { failed: `the process that encrypts and evaluates ended: ${cause}`, expected: true };
    for (const { answer } of member.orders.splice(0)) answer(member.death);
  };
  child.on('error', ({ message }) => die(message));
  child.on('exit', (code, signal) =>
    die(signal === 'SIGKILL' ? 'it was killed, perhaps for lack of memory' : `${signal ?? code}`),
  );
  child.on('message', (reply: Reply) => {
    member.orders.shift()?.answer(reply);
    if (member.orders.length > 0) child.send(member.orders[0].order);
  });
  return member;
}

async function ask(member: Member, order: Order): Promise<Outcome[]> {
  const reply =
    member.death ??
    (await new Promise<Reply>((answer) => {
      if (member.orders.push({ order, answer }) === 1) member.child.send(order);
    }));
  if ('failed' in reply) throw reply.expected ? new CryptoGcnError(reply.failed) : new Error(reply.failed);
  member.figures = reply.figures;
  return reply.outcomes;
}

function addInto(totals: Record<string, number>, more: Record<string, number>): void {
  for (const [name, value] of Object.entries(more)) totals[name] = (totals[name] ?? 0) + value;
}
