import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../common/arrays.js';
import { packageRoot } from '../common/package.js';
import { readOptionsSchema } from '../data/readers/options.js';
import { csvOf } from '../data/testing/bodies.js';
import { handCsv, scratchFiles } from '../data/testing/files.js';
import { defineCommand } from './command.js';
import { command as inspect } from './commands/inspect.js';
import { dataOptions, readingOf } from './data-options.js';
import { encryptionArguments, encryptionOptions, planOptions } from './encryption-options.js';
import { commandsHere } from './testing/run.js';

const write = scratchFiles();
const sources = (folder, pattern) =>
  readdirSync(join(packageRoot, 'cli', folder)).filter((name) => pattern.test(name) && !name.includes('.test.'));

/** Every exported set of flags, by its name. */
const sets = {};
for (const file of sources('', /-options\.ts$/)) {
  for (const [name, set] of Object.entries(await import(join(packageRoot, 'cli', file)))) {
    if (typeof set === 'object' && Object.values(set).every((flag) => flag?.describe)) sets[name] = set;
  }
}

/** The flags that a command's source defines twice, of which the later would silently replace the earlier. */
function clashesIn(source) {
  const block = source.slice(source.search(/^ {2}options[:(]/m), source.search(/^ {2}(async )?run[:(]/m));
  const flags = [...block.matchAll(/\.\.\.(\w+)(?![\w.(])/g)].flatMap(([, name]) => Object.entries(sets[name] ?? {}));
  // A flag of the command's own may build on a shared one, as in `data: { ...dataOptions.data, … }`.
  const own = [...block.matchAll(/(?:^ +|[{,] )'?([a-z-]+)'?: (?!\{\s*\.\.\.\w+(?:\.|\[')\1\b)(?=[{\w])/gm)]
    .map(([, name]) => name)
    .filter((name) => !/^(type|default|describe|choices|group|min|max|whole|array|hidden|implies)$/.test(name));
  const kind = ({ type, group, choices }) => String([type, group, choices]);
  return flags
    .filter(
      ([name, flag]) => own.includes(name) || flags.some(([other, its]) => other === name && kind(its) !== kind(flag)),
    )
    .map(([name]) => name);
}

test('no command has two flags of one name', () => {
  const source = (name) => readFileSync(join(packageRoot, 'cli', 'commands', name), 'utf8');
  expect(
    sources('commands', /\.ts$/).flatMap((name) => clashesIn(source(name)).map((flag) => `${name} ${flag}`)),
  ).toEqual([]);
});

test('a clash would be found, between two sets and with a flag of the command', () => {
  sets.clashing = { columns: { choices: ['a'], describe: 'Other columns' } };
  const command = (flags) => `  options: (parser) => parser.options({ ${flags} }),\n  async run() {}`;
  expect(clashesIn(command('...dataOptions, ...clashing'))).toContain('columns');
  expect(clashesIn(command('rows: countOption(), ...dataOptions'))).toEqual(['rows']);
});

const echo = (usage, flags) =>
  defineCommand({
    usage,
    summary: '',
    examples: [],
    options: (parser) => parser.options(flags),
    run: async (options) => ({
      reading: await readingOf(options),
      slots: encryptionArguments({ ...options, encrypted: true }).layout,
    }),
  });
const run = commandsHere(inspect, echo('both', { ...dataOptions, ...encryptionOptions }), echo('plans', planOptions));

test.each([
  ['--layout row-major', 'row-major', undefined],
  ['--layout=17xy', undefined, '17xy'],
  ['--layout ama --row-format 17xy', 'ama', '17xy'],
  ['--slot-layout auto --layout 17xy', 'auto', '17xy'],
])('%s goes by its value', async (args, slots, layout) => {
  const result = await run('both', '--data', 'a', ...args.split(' '));
  expect([result.slots, result.reading?.layout], result.stderr).toEqual([slots, layout]);
});

test('--layout means the one flag that a command has', async () => {
  const path = write({ 'a.csv': csvOf(range(3).map((row) => range(34).map((at) => row + at + 0.5))) }, 'a.csv');
  expect((await run('inspect', path, '--layout', '16xy,2skip')).joints).toBe(16);
  expect((await run('plans', '--layout', 'ama')).slots).toBe('ama');
  expect((await run('plans', '--layout', '17xy')).stderr).toContain('Choices: "auto"');
  expect((await run('plans', '--layout', 'ama', '--slot-layout', 'auto')).stderr).toContain('give only one');
});

test('each described reading option is a flag that reaches the library', async () => {
  const args = '--labels a --label-from b --columns c --row-format d --joints 5 --rows stills --axes e --max-persons 3';
  const { reading } = await run('both', '--data', 'a', ...`${args} --encoding f --ignore g`.split(' '));
  expect(reading).toMatchObject({ labelFrom: 'b', layout: 'd', joints: 5, rows: 'stills', maxPersons: 3 });
  expect(Object.keys(readOptionsSchema.shape)).toEqual(expect.arrayContaining(Object.keys(reading)));
  expect(Object.keys(reading)).toHaveLength(10);
  expect((await run('both', '--data', 'a', '--joints', '0')).stderr).toContain('whole number from 1 to 1024');
});

test('control characters in names reach the terminal spelt out', async () => {
  const name = 'wave\u001b[2J\u009b\u202e';
  const { stderr, classNames } = await run('inspect', write({ [`${name}_1.csv`]: handCsv(2), [`${name}_2.csv`]: '' }));
  expect([stderr, classNames]).toEqual([expect.stringContaining('wave\\u001b[2J\\u009b\\u202e_2'), [name]]);
  expect(stderr).not.toContain('\u001b');
});
