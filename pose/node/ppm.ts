/** Pictures from a stream of PPM files: each is "P6 width height 255" in text, and then its RGB bytes. */
import type { Picture } from '../picture.js';

const HEADER = /^P6\s(\d+)\s(\d+)\s255\s/;
const MAX_HEADER_BYTES = 32;

/** A last picture that is cut off is left out. */
export async function* readPpm(chunks: AsyncIterable<Buffer>): AsyncGenerator<Picture> {
  let picture: Picture | undefined;
  let filled = 0;
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    rest = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    while (rest.length > 0) {
      if (!picture) {
        const header = rest.toString('latin1', 0, MAX_HEADER_BYTES).match(HEADER);
        if (!header && rest.length >= MAX_HEADER_BYTES) throw new Error('expected a PPM picture from ffmpeg');
        if (!header) break;
        const [width, height] = header.slice(1).map(Number);
        picture = { width, height, data: new Uint8Array(3 * width * height) };
        filled = 0;
        rest = rest.subarray(header[0].length);
      }
      const copied = rest.copy(new Uint8Array(picture.data.buffer), filled);
      filled += copied;
      rest = rest.subarray(copied);
      if (filled < picture.data.length) break;
      yield picture;
      picture = undefined;
    }
  }
}
