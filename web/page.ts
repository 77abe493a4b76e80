/** The page that `serve` offers: one source at a time is played, drawn, encrypted and answered. */
import { unlessAborted } from '../client/waiting.js';
import { messageOf } from '../common/errors.js';
import { Answers } from './answers.js';
import { button, field, say } from './dom.js';
import { Feed } from './feed.js';
import { showNoRequest } from './received.js';
import { Server } from './server.js';
import { openSkeletonFile } from './skeleton-file.js';
import type { Source } from './source.js';
import { clearStage } from './stage.js';
import { Takes } from './takes.js';
import { openCamera, openVideo } from './video.js';

type Opener = (signal: AbortSignal) => Promise<Source>;

const takes = new Takes();
const server = new Server((sample) => {
  button('sample').hidden = false;
  button('sample').onclick = () => start((signal) => openSkeletonFile(sample, signal));
});

let playing = { stop: new AbortController(), over: Promise.resolve() };

/** A source begins once the one before has let go of the stage. */
function start(open: Opener): void {
  playing.stop.abort();
  const stop = new AbortController();
  playing = { stop, over: playing.over.then(() => play(open, stop)) };
}

async function play(open: Opener, stop: AbortController): Promise<void> {
  const { signal } = stop;
  for (const id of ['source-problem', 'model-problem', 'source-name', 'note']) say(id);
  Answers.clear();
  clearStage();
  button('stop').hidden = false;
  let ending = 'Stopped.';
  try {
    const source = await unlessAborted(open(signal), signal);
    say('source-name', source.name);
    if (!source.live) {
      say('caption', 'Waiting for the server…');
      await unlessAborted(server.connected(), signal);
    }
    const feed = new Feed(server, source, signal);
    for await (const shot of source.shots) {
      takes.add(shot);
      await feed.push(shot);
    }
    await feed.end();
    ending = `The end of ${source.name}.`;
  } catch (error) {
    if (!signal.aborted) say('source-problem', messageOf(error));
  }
  stop.abort();
  takes.sourceEnded();
  say('caption', ending);
  button('stop').hidden = true;
}

function offerFile(kind: string, open: (file: File, signal: AbortSignal) => Promise<Source>): void {
  const chooser = field(`${kind}-file`);
  button(`choose-${kind}`).onclick = () => chooser.click();
  chooser.onchange = () => {
    const file = chooser.files?.[0];
    if (file) start((signal) => open(file, signal));
    // So that the same file can be chosen again.
    chooser.value = '';
  };
}

showNoRequest();
offerFile('video', openVideo);
offerFile('skeleton', openSkeletonFile);
button('camera').onclick = () => start(openCamera);
button('stop').onclick = () => playing.stop.abort();
