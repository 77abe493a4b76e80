/** The latest answer. Of several people, it shows one to whom something is happening, if there is one. */
import type { WindowAnswer } from '../client/stream.js';
import { range } from '../common/arrays.js';
import { formatSeconds } from '../common/units.js';
import { make, part, say } from './dom.js';
import type { Palette } from './timeline.js';

const SHOWN_CLASSES = 7;

const percent = (share: number) => `${Math.round(100 * share)}%`;

/** In place of a class that is no longer true. */
export function showNoAnswer(headline = '–', detail = 'None yet'): void {
  say('class', headline);
  say('delay', detail);
  part('probabilities').replaceChildren();
}

export class Latest {
  private shown: WindowAnswer | undefined;

  constructor(
    private readonly classNames: readonly string[],
    private readonly palette: Palette,
  ) {}

  add(answer: WindowAnswer): void {
    const { shown } = this;
    if (shown && shown.recording === answer.recording) {
      if (answer.end < shown.end || (answer.end === shown.end && this.urgencyOf(answer) < this.urgencyOf(shown)))
        return;
    }
    this.shown = answer;
    const { className, error, track, delaySeconds, probabilities } = answer;
    say('class', className ?? (error ? 'No answer' : 'Nobody'));
    const who = track === undefined ? '' : `Person ${track}. `;
    say('delay', `${who}${error ?? `Delay ${formatSeconds(delaySeconds)}`}`);
    // The likeliest classes keep the model's order, so that their rows do not jump about.
    const likeliest = range(probabilities.length).sort((left, right) => probabilities[right] - probabilities[left]);
    const rows = likeliest
      .slice(0, SHOWN_CLASSES)
      .sort((left, right) => left - right)
      .map((label) => {
        const [name, share] = [this.classNames[label], percent(probabilities[label])];
        return make('p', [make('span', [name]), share], { '--colour': this.palette.colourOf(name), '--share': share });
      });
    part('probabilities').replaceChildren(...rows);
  }

  private urgencyOf({ className }: WindowAnswer): number {
    if (className === null) return 0;
    return className === this.palette.background ? 1 : 2;
  }
}
