/** Decodes the text files of one data set. Those in a legacy code page are all read in one, and the guess is said. */
import { decodeAs, likelyCodePages } from '../../common/code-pages.js';
import { InputError } from '../../common/errors.js';
import { decodeText, excerpt } from '../../common/text.js';
import type { Doubt } from '../doubt.js';
import { contentOf, type DataFile } from '../storage/listing.js';

export type Decoder = (file: DataFile) => Promise<string>;

const MAX_OFFERED = 3;

export function decoderFor(given: string | undefined, onDoubt: (place: string, doubt: Doubt) => void): Decoder {
  if (given !== undefined && decodeAs(new Uint8Array(), given) === undefined) {
    throw new InputError(`--encoding: expected a code page such as windows-1251 or shift_jis, got ${excerpt(given)}`);
  }
  let taken = given;
  const decodeLegacy = (bytes: Buffer, place: string) => {
    const known = taken === undefined ? undefined : decodeAs(bytes, taken);
    if (known !== undefined) return known;
    if (given !== undefined) throw new InputError(`${place}: is neither UTF-8 nor ${given}`);
    const readings = likelyCodePages(bytes)
      .slice(0, 1 + MAX_OFFERED)
      .flatMap((name) => {
        const text = decodeAs(bytes, name);
        return text === undefined
          ? []
          : [{ name, text, word: excerpt(/[^\s,;"]{0,20}\P{ASCII}[^\s,;"]*/u.exec(text)?.[0] ?? '') }];
      });
    const [first, ...rest] = readings;
    if (!first) throw new InputError(`${place}: not UTF-8; save the file as UTF-8`);
    const others = rest
      .filter(({ text }) => text !== first.text)
      .map(({ name, word }) => ({ args: ['--encoding', name], meaning: `as in ${word}` }));
    onDoubt(place, { taken: `not UTF-8, so read as ${first.name}, as in ${first.word}`, others });
    taken = first.name;
    return first.text;
  };
  return async (file) => decodeText(await contentOf(file), file.path, decodeLegacy);
}
