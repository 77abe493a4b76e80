/** Parses the command line, runs a command, and turns a user's error into a message and an exit code. */
import yargs, { type Argv } from 'yargs';
import { CryptoGcnError, InputError, systemCode } from '../common/errors.js';
import { packageVersion } from '../common/package.js';
import { printable } from '../common/text.js';
import { shownSource } from '../pose/node/source.js';
import type { Command } from './command.js';
import { leaveNoDrafts } from './drafts.js';

export async function runCommandLine(commands: readonly Command[], args: string[]): Promise<void> {
  // A reader such as `head` may close the pipe early.
  process.stdout.on('error', (error) => {
    if (systemCode(error) !== 'EPIPE') throw error;
  });
  leaveNoDrafts();
  const parser: Argv = yargs(args)
    .scriptName('cryptogcn')
    .usage('Classify skeleton sequences under homomorphic encryption.\n\nUsage: $0 <command> [options]')
    .option('json', { type: 'boolean', describe: 'Print the result alone on stdout, as JSON' })
    .example('$0 demo', 'Train, prune and evaluate encrypted, on synthetic data')
    .version(packageVersion)
    .demandCommand(1, 'name a command')
    .recommendCommands()
    .strict()
    .middleware(() => refuseRepeats(args, parser.getOptions().array), true)
    .middleware((options) => renameLayout(options, parser.getOptions()), true)
    .wrap(Math.min(110, process.stdout.columns ?? 110))
    .fail((message, error) => {
      throw message ? new InputError(`${message}\nAdd --help to see the options.`) : error;
    });
  for (const command of commands) command(parser);
  try {
    await parser.parseAsync();
  } catch (error) {
    if (!(error instanceof CryptoGcnError)) throw error;
    process.stderr.write(`error: ${printable(withoutPasswords(error.message, args))}\n`);
    process.exitCode = 1;
  }
}

/** A camera's URL may have been given where a path or nothing was expected, and be quoted for that. */
function withoutPasswords(message: string, args: string[]): string {
  const urls = args.flatMap((arg) => arg.match(/[a-z]+:\/\/.*/is) ?? []);
  return urls.reduce((text, url) => text.replaceAll(url, () => shownSource(url)), message);
}

interface Declared {
  array: string[];
  key: Record<string, boolean>;
  choices: Record<string, unknown[] | undefined>;
}

declare module 'yargs' {
  interface Argv<T> {
    /** Of the command that is being parsed. yargs has this method, and its types leave it out. */
    getOptions(): Declared;
  }
}

/** yargs would turn a repeated option into a list, where a command expects one value. */
function refuseRepeats(args: string[], repeatable: string[]): void {
  const names = args.filter((arg) => /^--./.test(arg)).map((arg) => arg.split('=')[0]);
  const repeated = names.find((name, at) => names.indexOf(name) !== at && !repeatable.includes(name.slice(2)));
  if (repeated) throw new InputError(`${repeated} is given more than once`);
}

/** `--layout` is an older name of both `--slot-layout` and `--row-format`. Its value tells which is meant. */
function renameLayout(options: Record<string, unknown>, { key, choices }: Declared): void {
  if (options.layout === undefined || key.layout) return;
  const ofSlots = !key['row-format'] || choices['slot-layout']?.includes(options.layout);
  const [name, alias] = ofSlots ? ['slot-layout', 'slotLayout'] : ['row-format', 'rowFormat'];
  if (!key[name]) return;
  if (options[name] !== undefined) throw new InputError(`--layout is another name for --${name}; give only one`);
  options[name] = options[alias] = String(options.layout);
  delete options.layout;
}
