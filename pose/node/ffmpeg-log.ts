/** What ffmpeg says while it decodes: the video's length, the time and size of each picture, and its errors. */
import { InputError } from '../../common/errors.js';
import { shownSource, sourceKind, withoutSecrets } from './source.js';

/** A camera or a stream that cannot be reached, or has fallen silent. Opening it again may work. */
export class VideoLost extends InputError {}

/** Causes in ffmpeg's words, and in ours. */
const CAUSES: [RegExp, string][] = [
  [/matches no streams/, 'has no picture, only sound or other data'],
  [/moov atom not found/, 'is cut off, or is no video: the index that an MP4 or MOV file ends with is missing'],
  [/\b401\b/, 'the camera refused the user name or the password; in a URL, write # as %23, / as %2F and ? as %3F'],
  [/\b404\b/, 'the server has no stream at this path'],
  [/Connection refused/, 'the connection was refused; check the address and the port'],
  [/No such file/, 'no such file or device'],
  [/Permission denied/, 'permission denied'],
  [/Device or resource busy/, 'another program is using the camera'],
  [/Invalid data found/, 'is damaged, or is no video that ffmpeg can read'],
];

const KEPT_ERRORS = 8;

/** A video's sound may outlast its pictures by this much, without a word. */
const SPARE_SECONDS = 2;

export interface PictureFacts {
  seconds: number;
  /** Before it was scaled down. */
  height: number;
}

export class FfmpegLog {
  /** In seconds, where the source states it. */
  duration: number | undefined;
  private readonly errors: string[] = [];

  constructor(private readonly source: string) {}

  /** Gives the facts of a picture, for a line of the filter `showinfo` with times in milliseconds. */
  read(line: string): PictureFacts | undefined {
    const picture = line.match(/^\[Parsed_showinfo.*\bn: *\d+ pts: *(-?\d+) .* s:\d+x(\d+) /);
    if (picture) return { seconds: Number(picture[1]) / 1000, height: Number(picture[2]) };
    const length = line.match(/^\[info\] +Duration: (\d+):(\d+):([\d.]+)/);
    if (length) this.duration ??= length.slice(1).reduce((total, part) => 60 * total + Number(part), 0);
    const [, error] = line.match(/\[(?:error|fatal|panic)\] (.+)/) ?? [];
    if (error && this.errors.length < KEPT_ERRORS) this.errors.push(error.trim());
    return undefined;
  }

  /** Why ffmpeg failed, or gave no picture. */
  failure(otherwise: string): InputError {
    const said = this.errors.map((error) => error.replaceAll(this.source, ''));
    const [, cause] = CAUSES.find(([pattern]) => said.some((error) => pattern.test(error))) ?? [];
    const Failure = sourceKind(this.source) === 'url' || sourceKind(this.source) === 'camera' ? VideoLost : InputError;
    return new Failure(`${shownSource(this.source)}: ${cause ?? otherwise + this.quote()}`);
  }

  /** What a user should know of a file whose last picture came at this time. */
  damage(lastSeconds: number): string | undefined {
    const name = shownSource(this.source);
    const missing = (this.duration ?? 0) - lastSeconds;
    if (missing > (this.errors.length > 0 ? SPARE_SECONDS / 4 : SPARE_SECONDS)) {
      const [last, whole] = [lastSeconds, lastSeconds + missing].map((seconds) => seconds.toFixed(1));
      return `${name}: may be cut off: its pictures end at ${last} s of ${whole} s, so the rest was not examined${this.quote()}`;
    }
    return this.errors.length > 0
      ? `${name}: is damaged, so some pictures may be wrong or missing${this.quote()}`
      : undefined;
  }

  private quote(): string {
    return this.errors.length > 0 ? ` (ffmpeg: ${withoutSecrets(this.errors[0], this.source)})` : '';
  }
}
