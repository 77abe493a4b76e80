import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { admits, nextTurn } from './turns.js';

/** Each party keeps `lanes` jobs in the queue of one worker. Returns how many of each have run. */
function shares(parties, rounds) {
  const jobs = [];
  const add = (party) => {
    jobs.push({ ...party, party, turn: nextTurn(jobs, party), running: false });
    jobs.sort((left, right) => right.running - left.running || left.turn - right.turn);
  };
  for (const party of parties) for (const _ of range(party.lanes)) add(party);
  const counts = parties.map(() => 0);
  for (const _ of range(rounds)) {
    const { party } = jobs.shift();
    jobs[0].running = true;
    counts[parties.indexOf(party)]++;
    add(party);
  }
  return counts;
}

const party = (owner, key, lanes?) => ({ owner, key, lanes });
const near = (...counts) => counts.map((count) => expect.closeTo(count, -1));

test('a client gets its share however many jobs the others keep waiting, and starves none of them', () => {
  expect(shares([party('a', '1', 60), party('b', '2', 2)], 600)).toEqual(near(300, 300));
  expect(shares([party('a', '1', 60), party('b', '2', 1)], 600)).toEqual(near(300, 300));
  expect(Math.min(...shares([party('a', '1', 60), party('b', '2', 1), party('c', '3', 1)], 600))).toBeGreaterThan(140);
});

test("a token's share is split among its keys", () => {
  expect(shares([party('a', '1', 4), party('a', '2', 4), party('b', '3', 4)], 600)).toEqual(near(150, 150, 300));
});

test('a full queue has a bound for newcomers too, and drains when its numbers run out', () => {
  const jobs = (count, turn = 1) => range(count).map(() => ({ ...party('a', '1'), turn }));
  expect([4, 7, 8].map((count) => admits(jobs(count), party('b', '2'), 4))).toEqual([true, true, false]);
  expect(admits(jobs(1, 1e6 + 1), party('b', '2'), 4)).toBe(false);
});
