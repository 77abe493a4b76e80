/** A video file as a source. It plays in real time, but waits for a pose finder or a server that falls behind. */
import { pause, unlessAborted } from '../client/waiting.js';
import { InputError } from '../common/errors.js';
import { say } from './dom.js';
import { MOST_POSES_PER_SECOND, misfitOfPictures, shotOf, videoUntil } from './pictures.js';
import { Player } from './player.js';
import { PoseWatcher } from './pose.js';
import { FEWEST_POSES_PER_SECOND, LONGEST_STEP_SECONDS, PoseHistory } from './poses.js';
import { FRAMES_PER_SECOND, type PageSource } from './source.js';

/** Every browser that the page accepts plays VP8 or VP9 in WebM, though not all play H.264. */
function unplayable(name: string, cause: string): InputError {
  const quoted = /^[\w.][\w.-]*$/.test(name) ? name : 'VIDEO';
  return new InputError(
    `${name}: ${cause}. If it is a video, convert it with "ffmpeg -i ${quoted} -an -pix_fmt yuv420p ` +
      '-deadline realtime -cpu-used 5 converted.webm", and open that.',
  );
}

export async function openVideo(file: File, signal: AbortSignal): Promise<PageSource> {
  const { name } = file;
  if (file.size === 0) throw new InputError(`${name}: is empty`);
  const url = URL.createObjectURL(file);
  const video = videoUntil(signal, () => URL.revokeObjectURL(url));
  video.src = url;
  await unlessAborted(
    new Promise((resolve) => {
      for (const event of ['loadeddata', 'error']) video.addEventListener(event, resolve, { signal });
    }),
    signal,
  );
  // Where a browser knows only the sound's codec, it plays the sound alone.
  if (video.error || video.videoWidth === 0) throw unplayable(name, 'this browser cannot play it');
  const watcher = await PoseWatcher.open(video, 'The video waits for them.', signal);
  const player = new Player(video, signal);
  return {
    name,
    live: false,
    pictures: true,
    misfit: misfitOfPictures,
    shots: watch(video, name, player, watcher, signal),
    resume: () => player.setPaused(false),
  };
}

async function* watch(
  video: HTMLVideoElement,
  name: string,
  player: Player,
  watcher: PoseWatcher,
  signal: AbortSignal,
) {
  say('caption');
  let poses = new PoseHistory();
  /** Of the last picture that was looked at. */
  let last = { seconds: 0, jumps: -1, rewound: false };
  let number = 0;
  let afterJump = false;
  for (;;) {
    const began = performance.now();
    const [{ currentTime: seconds, ended, error }, { jumps }] = [video, player];
    if (error) throw unplayable(name, `this browser cannot play it past ${last.seconds.toFixed(1)} s`);
    const anew = last.jumps !== jumps;
    const isNew = !video.seeking && video.readyState >= video.HAVE_CURRENT_DATA && (anew || seconds > last.seconds);
    if (isNew && !anew && !last.rewound && seconds - last.seconds > LONGEST_STEP_SECONDS) {
      // The video has played on while the page was not run, as in a hidden tab.
      player.rewind(last.seconds + 1 / FEWEST_POSES_PER_SECOND);
      last.rewound = true;
    } else if (isNew) {
      if (anew)
        [poses, number, afterJump] = [new PoseHistory(), Math.round(seconds * FRAMES_PER_SECOND), last.jumps >= 0];
      const done = player.allowAMoment();
      poses.add(await watcher.look(seconds, anew));
      last = { seconds, jumps, rewound: false };
      // A video that is paused and moved about shows its poses, and sends nothing.
      for (; !(anew && player.isPaused) && number <= seconds * FRAMES_PER_SECOND; number++, afterJump = false) {
        const sight = poses.at(number / FRAMES_PER_SECOND);
        const blind = sight ? undefined : 'the video played on while the page was not run';
        yield shotOf({ number, seconds: number / FRAMES_PER_SECOND, sight, blind, afterJump });
      }
      done();
    } else if (ended && !player.isPaused) return;
    await pause(began + 1000 / MOST_POSES_PER_SECOND - performance.now(), signal);
  }
}
