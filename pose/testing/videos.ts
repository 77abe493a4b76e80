/** Videos and servers that tests make. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packageRoot } from '../../common/package.js';

export const hasFfmpeg = spawnSync('ffmpeg', ['-version']).status === 0;

/** Runs ffmpeg, and returns the path that it wrote. `args` are split at spaces, but for those in a list. */
export function makeVideo(path, ...args) {
  const words = args.flatMap((arg) => (Array.isArray(arg) ? arg : arg.split(' ')));
  execFileSync('ffmpeg', ['-v', 'error', '-y', ...words, path]);
  return path;
}

/** A copy that asks to be shown a quarter turn clockwise, as a phone's does. ffmpeg's option for it changed in 6.0. */
export function markAsTurned(from, to) {
  const isNew = execFileSync('ffmpeg', ['-hide_banner', '-h', 'full'], { maxBuffer: 1e8 }).includes(
    '-display_rotation',
  );
  return isNew
    ? makeVideo(to, '-display_rotation 270 -i', [from], '-c copy')
    : makeVideo(to, '-i', [from], '-c copy -metadata:s:v rotate=270');
}

/** Debian's own Python has the bindings. */
const PYTHON = '/usr/bin/python3';

export const hasRtspServer = () =>
  spawnSync(PYTHON, ['-c', "import gi; gi.require_version('GstRtspServer', '1.0')"]).status === 0;

/** GStreamer's RTSP server on loopback, which plays an H.264 video to each client at /room. Gives its port. */
export async function serveRtsp(video, user, password) {
  const script = join(packageRoot, 'pose', 'testing', 'rtsp-server.py');
  const server = spawn(PYTHON, [script, video, user, password], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void server.kill('SIGKILL'));
  const [port] = await once(server.stdout, 'data');
  return { port: Number(port), server };
}
