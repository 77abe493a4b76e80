/** What all commands share: a typed definition, `--json`, and progress on stderr. */
import type { ArgumentsCamelCase, Argv } from 'yargs';
import type { Observer } from '../common/progress.js';
import { printable } from '../common/text.js';
import { ProgressDisplay } from './progress.js';

interface Definition<Options, Result> {
  /** The name and its positional arguments, as yargs writes them: "inspect <data>". */
  usage: string;
  summary: string;
  /** Command lines after "cryptogcn", each with what it does. */
  examples: [string, string][];
  options(parser: Argv): Argv<Options>;
  /**
   * Imports heavy modules with `await import()`, so that other commands start quickly. One that prints as it goes
   * returns nothing.
   */
  run(options: ArgumentsCamelCase<Options>, observer: Observer): Promise<Result | undefined>;
  /** The result for a person. With `--json`, the result itself is printed. */
  present(result: Result, options: ArgumentsCamelCase<Options>): string;
}

/** Adds itself to the parser. */
export type Command = (parser: Argv) => void;

export function defineCommand<Options, Result>(definition: Definition<Options, Result>): Command {
  return (parser) => {
    parser.command(
      definition.usage,
      definition.summary,
      (own) => definition.options(own).example(definition.examples.map(([line, text]) => [`$0 ${line}`, text])),
      async (options) => {
        const display = new ProgressDisplay();
        const result = await definition.run(options, display).finally(() => display.stop());
        if (result === undefined) return;
        const output = options.json ? JSON.stringify(result, null, 2) : definition.present(result, options);
        process.stdout.write(`${printable(output)}\n`);
      },
    );
  };
}
