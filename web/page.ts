/** The page that `serve` offers: one source at a time is played, drawn, encrypted and answered. */
import { unlessAborted } from '../client/waiting.js';
import { messageOf } from '../common/errors.js';
import { AnswerLog } from './answers.js';
import { stayAwake } from './awake.js';
import { openCamera } from './camera.js';
import { button, field, part, passFocus, say } from './dom.js';
import { Feed } from './feed.js';
import { showNoAnswer } from './latest.js';
import { showNoRequest } from './received.js';
import { Server } from './server.js';
import { openSkeletonFile } from './skeleton-file.js';
import type { PageSource } from './source.js';
import { clearStage } from './stage.js';
import { TakeRecorder } from './takes.js';
import { openVideo } from './video.js';

type Opener = (signal: AbortSignal) => Promise<PageSource>;

const takes = new TakeRecorder();
const server = new Server({
  onModel({ classNames }) {
    part('caution').hidden = !classNames.some((name) => /^fall/i.test(name));
    say('model-problem');
    showNoAnswer();
  },
  onSample(sample) {
    if (!sample) passFocus(button('sample'), button('camera'));
    button('sample').hidden = !sample;
    button('sample').onclick = () => sample && start('sample', (signal) => openSkeletonFile(sample, signal));
  },
  onLost: () => showNoAnswer('–', 'None without the server'),
});

let playing = { stop: new AbortController(), over: Promise.resolve() };

/** A source begins once the one before has let go of the stage. `control` is the id of the button that chose it. */
function start(control: string, open: Opener): void {
  playing.stop.abort();
  const stop = new AbortController();
  playing = { stop, over: playing.over.then(() => play(control, open, stop)) };
}

async function play(control: string, open: Opener, stop: AbortController): Promise<void> {
  const { signal } = stop;
  for (const id of ['source-problem', 'model-problem', 'source-name']) say(id);
  clearStage();
  button('stop').hidden = false;
  stayAwake(signal);
  let ending = 'Stopped.';
  let feed: Feed | undefined;
  try {
    const source = await unlessAborted(open(signal), signal);
    AnswerLog.putAside();
    say('source-name', source.name);
    takes.follow(source);
    feed = new Feed(server, source, { lasting: control !== 'sample' }, signal);
    await feed.open();
    for await (const shot of source.shots) {
      takes.add(shot);
      await feed.push(shot);
    }
    ending = `The end of ${source.name}.`;
  } catch (error) {
    if (!signal.aborted) say('source-problem', messageOf(error));
    stop.abort();
  }
  takes.follow(undefined);
  say('caption', 'Waiting for the last answers…');
  await feed?.end().catch((error) => say('source-problem', messageOf(error)));
  if (signal.aborted) showNoAnswer('–', 'Nothing is being watched');
  stop.abort();
  say('pose-problem');
  say('caption', ending);
  passFocus(button('stop'), button(control));
  button('stop').hidden = true;
}

function offerFile(kind: string, open: (file: File, signal: AbortSignal) => Promise<PageSource>): void {
  const chooser = field(`${kind}-file`);
  button(`choose-${kind}`).onclick = () => chooser.click();
  chooser.onchange = () => {
    const file = chooser.files?.[0];
    if (file) start(`choose-${kind}`, (signal) => open(file, signal));
    // So that the same file can be chosen again.
    chooser.value = '';
  };
}

showNoRequest();
offerFile('video', openVideo);
offerFile('skeleton', openSkeletonFile);
button('camera').onclick = () => start('camera', openCamera);
button('stop').onclick = () => playing.stop.abort();
