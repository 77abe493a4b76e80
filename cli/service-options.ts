/** What the commands that serve, work and query share: tokens, Redis, and ending on a signal. */
import { InputError, messageOf } from '../common/errors.js';
import { printable } from '../common/text.js';
import { engineOption } from './deployment-options.js';
import { numberOption, textOption } from './options.js';

const SIGNALS = ['SIGINT', 'SIGTERM'];
const CLOSING_MS = 10_000;

export const megabytesOption = (name: string, describe: string) => {
  const option = numberOption(name, describe, { min: 0 });
  return { ...option, coerce: (given: string | number) => 1e6 * option.coerce(given) };
};

export const evaluationOptions = {
  engine: engineOption,
  'cache-memory': megabytesOption(
    'cache-memory',
    "MB for keys kept loaded between jobs [default: a quarter of the machine's]",
  ),
} as const;

export const tokenOption = {
  ...textOption('A bearer token; other users can see it, unlike --token-file or CRYPTOGCN_TOKEN'),
  array: true,
} as const;

/** Those of the options, or else of CRYPTOGCN_TOKEN. Commas and line ends part them, and # starts a comment line. */
export async function readTokens({ token, tokenFile }: { token?: string[]; tokenFile?: string }): Promise<string[]> {
  const { readText } = await import('../common/text.js');
  const { CRYPTOGCN_TOKEN } = process.env;
  const given = [
    ...(token ?? []).flatMap((text) => parseTokens(text, '--token')),
    ...(tokenFile === undefined ? [] : parseTokens(await readText(tokenFile), tokenFile)),
  ];
  return given.length > 0 || !CRYPTOGCN_TOKEN ? given : parseTokens(CRYPTOGCN_TOKEN, 'CRYPTOGCN_TOKEN');
}

function parseTokens(text: string, source: string): string[] {
  const tokens = text.split(/\r\n?|\n/).flatMap((line, index) => {
    if (line.trimStart().startsWith('#')) return [];
    if (/[^\s!-~]/.test(line)) throw new InputError(`${source}: line ${index + 1}: a token is printable ASCII`);
    if (/[^\s,]\s+[^\s,]/.test(line)) throw new InputError(`${source}: line ${index + 1}: a token has no spaces`);
    return line.split(/[\s,]+/).filter(Boolean);
  });
  if (tokens.length === 0) throw new InputError(`${source}: holds no token`);
  return tokens;
}

/** Calls `listener` for the first SIGINT or SIGTERM. A second one ends the process at once. */
export function onFirstSignal(listener: (signal: string) => void): void {
  const first = (signal: string) => {
    for (const name of SIGNALS) process.off(name, first);
    listener(signal);
  };
  for (const name of SIGNALS) process.on(name, first);
}

/** For what runs on after its command has returned. */
export function exitWithError(message: string): never {
  process.stderr.write(`error: ${printable(message)}\n`);
  process.exit(1);
}

/** Lets something run on after its command has printed, until a signal. Returns what there is to print. */
export function runUntilSignal<Running extends { close(): Promise<void> }>({ close, ...facts }: Running) {
  const fail = (cause: string) => exitWithError(`could not shut down cleanly: ${cause}`);
  onFirstSignal(() => {
    setTimeout(() => fail('it takes too long'), CLOSING_MS);
    close().then(
      () => process.exit(0),
      (error) => fail(messageOf(error)),
    );
  });
  return { ...facts, pid: process.pid };
}
