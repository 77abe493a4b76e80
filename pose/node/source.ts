/** Where pictures come from: a video file, a URL or a camera. A URL may hold a password, which is never shown. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

// biome-ignore format: a list
export const VIDEO_EXTENSIONS = [
  '.mp4', '.m4v', '.mov', '.avi', '.mkv', '.webm', '.mpg', '.mpeg', '.mts', '.m2ts', '.wmv', '.asf', '.flv', '.3gp', '.ogv',
];

const STREAM_URL = /^(rtsps?|rtmps?|https?):\/\//i;
const CAMERA = /^(camera(:|$)|\/dev\/(video\d+$|v4l\/))/;

export type SourceKind = 'video' | 'url' | 'camera';

/** By its spelling. Undefined for anything else, such as a table, or a folder that is called "camera". */
export function sourceKind(source: string): SourceKind | undefined {
  if (STREAM_URL.test(source)) return 'url';
  if (CAMERA.test(source) && (source.startsWith('/dev/') || !existsSync(source))) return 'camera';
  return VIDEO_EXTENSIONS.some((extension) => source.toLowerCase().endsWith(extension)) ? 'video' : undefined;
}

/**
 * The source for messages. Of a URL it keeps the host and the path up to any parameters, since some cameras take their
 * password as one. People do not escape passwords, so all before the last "@" may be one.
 */
export function shownSource(source: string): string {
  const [, scheme, rest] = source.match(/^([a-z][a-z\d+.-]*:\/\/)(.*)$/is) ?? [];
  if (scheme === undefined) return source;
  const at = rest.lastIndexOf('@');
  if (at >= 0 && /^[^@]*\/[^@]*=/.test(rest)) return `${scheme}…`;
  return scheme + rest.slice(at + 1).replace(/(\?|[^/?]*=).*$/s, '…');
}

/** A line of ffmpeg's, which may quote the source whole or in parts, without what `shownSource` leaves out. */
export function withoutSecrets(line: string, source: string): string {
  if (sourceKind(source) !== 'url') return line;
  const shown = shownSource(source);
  const [, password] = source.match(/^\w+:\/\/[^:]*:(.*)@/s) ?? [];
  const values = [...source.matchAll(/=([^&/]{4,})/g)].map(([, value]) => value);
  const secrets = [...(password?.split(/[/?#@:]/) ?? []), ...values].filter(Boolean);
  const hide = (text: string) => secrets.reduce((rest, secret) => rest.replaceAll(secret, '…'), text);
  return line
    .split(source)
    .map((part) => hide(part.replace(/\w+:\/\/\S+/g, shownSource)))
    .join(shown);
}

/** ffmpeg's arguments that open the source. */
export function inputArguments(source: string, platform = process.platform): string[] {
  switch (sourceKind(source)) {
    case 'url': {
      // Over UDP a lost packet smears the picture until the next key frame.
      const transport = /^rtsp/i.test(source) ? ['-rtsp_flags', 'prefer_tcp'] : [];
      const url = source.replace(STREAM_URL, (scheme) => scheme.toLowerCase());
      return [...transport, '-analyzeduration', '1000000', '-i', url];
    }
    case 'camera':
      return cameraArguments(source.replace(/^camera:?/, '') || '0', platform);
    default:
      // A file's name cannot pass for a protocol, nor can a playlist in it reach the network.
      return ['-protocol_whitelist', 'file', '-i', `file:${resolve(source)}`];
  }
}

function cameraArguments(name: string, platform: NodeJS.Platform): string[] {
  if (platform === 'darwin') return ['-f', 'avfoundation', '-framerate', '30', '-i', `${name}:none`];
  if (platform === 'win32') return ['-f', 'dshow', '-i', `video=${name}`];
  return ['-f', 'v4l2', '-i', /^\d+$/.test(name) ? `/dev/video${name}` : name];
}
