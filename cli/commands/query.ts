/** `cryptogcn query`. */
import { CryptoGcnError, InputError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { chosenClips, limitOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData } from '../data-options.js';
import { insecureOption, pathOption } from '../deployment-options.js';
import { numberOption, textOption } from '../options.js';
import { presentPredictions, presentSecurity } from '../present.js';
import { onFirstSignal, readTokens, tokenOption } from '../service-options.js';

export const command = defineCommand({
  usage: 'query',
  summary: 'Have a server classify clips that it cannot see',
  examples: [
    ['query --url http://127.0.0.1:8080 --data clips/', 'Make keys once, encrypt, submit and decrypt'],
    [
      'query --url https://example.org --token-file token.txt --keys keys --data clips/',
      'With a token and your own keys',
    ],
  ],
  options: (parser) =>
    parser.options({
      url: pathOption("The server's URL"),
      'token-file': textOption('File that holds your bearer token'),
      token: tokenOption,
      keys: textOption('Folder of keys, made if missing [default: under ~/.local/share/cryptogcn/keys]'),
      client: textOption("A client.json that the server's must equal"),
      parallel: numberOption('parallel', 'Jobs to have on the server at a time [default: 4]', {
        min: 1,
        max: 256,
        whole: true,
      }),
      isolate: {
        type: 'boolean',
        describe:
          'Send a pass that overflows again in parts, which the server can see; --no-isolate fails all its clips',
      },
      insecure: insecureOption,
      ...dataOptions,
      ...limitOption,
    }),
  async run(options, observer) {
    const { url, keys, client, parallel, isolate, insecure } = options;
    const [token, ...others] = await readTokens(options);
    if (others.length > 0) throw new InputError(`expected one token, your own, got ${1 + others.length}`);
    const { query } = await import('../../run/client/query.js');
    const { dataset } = await openData(options, observer);
    const clips = await chosenClips(dataset, options);
    const interruption = new AbortController();
    const { signal } = interruption;
    onFirstSignal((name) => interruption.abort(new CryptoGcnError(`interrupted by ${name}`)));
    const asking = query({
      url,
      token,
      keys,
      client,
      parallel,
      isolate,
      insecure,
      dataset,
      clips,
      signal,
      ...observer,
    });
    const result = await asking.catch((error) => Promise.reject(signal.aborted ? signal.reason : error));
    const failed = result.predictions.find((prediction) => 'unfinished' in prediction);
    if (failed && 'error' in failed) {
      process.stderr.write(
        `error: ${result.unfinished} of ${clips.length} clips are ${printable(String(failed.error))}\n`,
      );
      process.exitCode = 1;
    }
    return result;
  },
  present: ({ predictions, keys, ...security }) =>
    `${presentPredictions(predictions)}\n\nEncrypted with the keys in ${keys}: ${presentSecurity(security)}.`,
});
