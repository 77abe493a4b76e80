/** The controls of a video file. The video runs unless its user has paused it, or the page is keeping it waiting. */
import { button, field, part, passFocus, say } from './dom.js';

/** Work that takes longer holds the video, so that no part of it goes unseen. */
const PATIENCE_MS = 200;

export class Player {
  /** How often the video has been sought. */
  jumps = 0;
  private paused = false;
  private held = true;
  private rewinding = false;

  /** It begins held. The signal takes the controls away. */
  constructor(
    private readonly video: HTMLVideoElement,
    private readonly signal: AbortSignal,
  ) {
    const position = field('position');
    const show = () => {
      // A recorder's WebM tells its length only once it has been played.
      const length = Number.isFinite(video.duration) ? video.duration : video.currentTime;
      position.max = String(length);
      position.valueAsNumber = video.currentTime;
      say('time', `${video.currentTime.toFixed(1)} of ${length.toFixed(1)} s`);
    };
    video.addEventListener('timeupdate', show, { signal });
    const onSeeking = () => {
      if (!this.rewinding) this.jumps++;
      this.rewinding = false;
    };
    video.addEventListener('seeking', onSeeking, { signal });
    position.oninput = () => {
      this.rewinding = false;
      video.currentTime = position.valueAsNumber;
      show();
    };
    button('pause').onclick = () => this.setPaused(!this.paused);
    signal.addEventListener('abort', () => {
      passFocus(part('player'), button('choose-video'));
      part('player').hidden = true;
    });
    part('player').hidden = signal.aborted;
    this.setPaused(false);
    show();
  }

  get isPaused(): boolean {
    return this.paused;
  }

  setPaused(paused: boolean): void {
    this.paused = paused;
    say('pause', paused ? 'Play' : 'Pause');
    this.apply();
  }

  /** Holds the video if the function that this returns is not called soon. */
  allowAMoment(): () => void {
    const timer = setTimeout(() => this.setHeld(true), PATIENCE_MS);
    return () => {
      clearTimeout(timer);
      this.setHeld(false);
    };
  }

  /** Holds the video at an earlier time. That is no jump. */
  rewind(seconds: number): void {
    this.setHeld(true);
    this.rewinding = true;
    this.video.currentTime = seconds;
  }

  private setHeld(held: boolean): void {
    this.held = held;
    this.apply();
  }

  private apply(): void {
    const { video } = this;
    if (this.signal.aborted) return;
    if (this.paused || this.held) video.pause();
    // Playing a video that has ended would start it again. A pause that comes between is no failure.
    else if (video.paused && !video.ended) video.play().catch(() => undefined);
  }
}
