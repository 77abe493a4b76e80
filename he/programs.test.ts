/**
 * Pins what the compiler makes. `fixtures/programs.jsonl` has blueprints that release 0.2.0 chose, each with the hash of
 * its program. Compiled servers store such blueprints, so those hashes never change. The snapshot has what the
 * planner chooses today. `npm test` checks a few cases. `npm run test:programs` checks them all, in several minutes, and
 * with `-- --update` accepts new choices, which the commit should explain.
 */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { modulusBits } from '../protocol/parameters.js';
import { planEncryption, planFromBlueprint } from './plan.js';
import { hashOf, modelNamed, programHash } from './testing/programs.js';

const ALL = process.env.PROGRAMS === 'all';
const QUICK = /^(config live, channel (1|20)|(one square|linear tail), channel [18]|pruned-odd, \S+ 1)$/;

const cases = readFileSync(new URL('fixtures/programs.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line))
  .map((own) => ({ ...own, name: `${own.model}, ${own.options.layout} ${own.options.batch}` }))
  .map((own) => (own.options.parameters ? { ...own, name: `${own.name}, paper` } : own));

for (const { name, model, blueprint, program } of cases) {
  test.runIf(ALL || QUICK.test(name))(`stored: ${name}`, { timeout: 1e6 }, (context) => {
    expect(programHash(planFromBlueprint(modelNamed(model, context), blueprint, 'seal'))).toBe(program);
  });
}

for (const { name, model, options } of cases) {
  test.runIf(ALL || QUICK.test(name))(`chosen: ${name}`, { timeout: 1e6 }, (context) => {
    const { blueprint } = planEncryption(modelNamed(model, context), { ...options, engine: 'seal' });
    const { parameters } = blueprint.chain;
    const chosen = `${blueprint.layout}, N = ${parameters.ringDegree}, ${modulusBits(parameters)} bits`;
    expect(`${chosen}, ${hashOf(blueprint)}`).toMatchSnapshot();
  });
}
