/**
 * Clients take turns, however many jobs each has queued. A job gets a number when it arrives; the lowest runs next, and
 * among equals the oldest. A client's jobs are two apart, and a newcomer's falls into the next gap:
 *
 *   A has queued   0 (running)   2   4   6
 *   B arrives                  1   3
 *
 * Each token has an equal share, which is split among its keys, so that programs which share a token take turns too.
 */

/** Well below the highest priority that BullMQ has. */
const LAST_TURN = 1_000_000;

/** Whose job it is. */
export interface Party {
  owner: string;
  key: string;
}

export interface Turn extends Party {
  turn: number;
  running: boolean;
}

/** `jobs` are in the order of `JobQueue.list`. The numbers start again whenever the queue is empty. */
export function nextTurn(jobs: readonly Turn[], party: Party): number {
  const present = jobs.findLast(({ running }) => running)?.turn ?? jobs[0]?.turn ?? 0;
  const gap = 2 * keyCount(jobs, party);
  const latest = jobsOf(jobs, party).reduce((highest, { turn }) => Math.max(highest, turn), present - 1);
  return Math.min(2 * LAST_TURN, latest + gap);
}

/**
 * A full queue still admits a client that has less than its share of the places, up to twice their number in all. A
 * queue that has run out of numbers admits nobody until it has emptied.
 */
export function admits(jobs: readonly (Party & Partial<Turn>)[], party: Party, places: number): boolean {
  if (jobs.length >= 2 * places || jobs.some(({ turn = 0 }) => turn > LAST_TURN)) return false;
  const owners = new Set([...jobs, party].map(({ owner }) => owner)).size;
  const share = Math.floor(places / owners / keyCount(jobs, party));
  return jobs.length < places || jobsOf(jobs, party).length < share;
}

function jobsOf<Job extends Party>(jobs: readonly Job[], party: Party): Job[] {
  return jobs.filter(({ owner, key }) => owner === party.owner && key === party.key);
}

function keyCount(jobs: readonly Party[], party: Party): number {
  return new Set([...jobs, party].filter(({ owner }) => owner === party.owner).map(({ key }) => key)).size;
}
