/**
 * The camera as a source. Its frames come by a steady clock, a moment behind the pictures. So the pace of requests does
 * not follow how long a pose took to find, which depends on who is there.
 */
import { pause, unlessAborted } from '../client/waiting.js';
import { InputError, messageOf } from '../common/errors.js';
import { say } from './dom.js';
import { MOST_POSES_PER_SECOND, misfitOfPictures, shotOf, videoUntil } from './pictures.js';
import { PoseWatcher } from './pose.js';
import { PoseHistory } from './poses.js';
import { FRAMES_PER_SECOND, MOST_LATE_SECONDS, type PageSource, type Shot } from './source.js';
import { clearStage } from './stage.js';

/** By then the picture after a frame has usually been looked at. */
const DELAY_SECONDS = 0.2;

const CAMERA_PROBLEMS: Record<string, string> = {
  NotAllowedError: 'The camera was denied. Allow it in this site’s settings, beside the address, and try again.',
  NotFoundError: 'No camera was found.',
  NotReadableError: 'The camera cannot be started. Another program may be using it.',
};

const MUTED = 'the camera gives no picture, as when it is switched off or another program has taken it';
const NO_POSE = 'poses come too slowly';

export async function openCamera(signal: AbortSignal): Promise<PageSource> {
  if (!navigator.mediaDevices) {
    throw new InputError(
      'A browser gives the camera only to a page on https or on localhost, and this one is neither.',
    );
  }
  say('caption', 'Waiting for the camera…');
  const camera = await navigator.mediaDevices.getUserMedia({ video: true }).catch((cause) => {
    throw new InputError(CAMERA_PROBLEMS[cause.name] ?? `The camera cannot be used: ${messageOf(cause)}`, { cause });
  });
  const [track] = camera.getVideoTracks();
  const video = videoUntil(signal, () => track.stop());
  video.classList.add('mirrored');
  video.srcObject = camera;
  say('caption', 'Waiting for the camera’s first picture…');
  await unlessAborted(video.play(), signal);
  const watcher = await PoseWatcher.open(
    video,
    'A fall may be missed. Close other programs, and keep this tab in view.',
    signal,
  );
  const shots = watch(track, watcher, signal);
  return { name: 'the camera', live: true, pictures: true, misfit: misfitOfPictures, shots };
}

async function* watch(track: MediaStreamTrack, watcher: PoseWatcher, signal: AbortSignal): AsyncGenerator<Shot> {
  // The networks' first picture takes longest, so the clock starts after it.
  await watcher.look(0);
  say('caption');
  const started = performance.now();
  const now = () => (performance.now() - started) / 1000;
  const poses = new PoseHistory();
  const isMuted = () => track.muted || !track.enabled;
  const broken = new AbortController();
  const keepLooking = async () => {
    for (;;) {
      const began = now();
      if (track.readyState === 'ended') throw new InputError('The camera has stopped. Nothing is being watched.');
      if (isMuted()) clearStage();
      else poses.add(await watcher.look(began));
      await pause(1000 * (began + 1 / MOST_POSES_PER_SECOND - now()), signal);
    }
  };
  keepLooking().catch((error) => broken.abort(error));
  for (let number = 0; ; number++) {
    number = Math.max(number, Math.floor((now() - 2 * MOST_LATE_SECONDS) * FRAMES_PER_SECOND));
    const seconds = number / FRAMES_PER_SECOND;
    const early = seconds + DELAY_SECONDS - now();
    if (early > 0) await pause(1000 * early, signal);
    // A slow pose is waited for: answers that are late are better than none.
    const mayCome = () => !isMuted() && now() - seconds < DELAY_SECONDS + MOST_LATE_SECONDS;
    while (!poses.at(seconds) && mayCome()) await pause(1000 / FRAMES_PER_SECOND, signal);
    for (const each of [signal, broken.signal]) each.throwIfAborted();
    const sight = poses.at(seconds);
    yield shotOf({ number, seconds, sight, ...(!sight && { blind: isMuted() ? MUTED : NO_POSE }) });
  }
}
