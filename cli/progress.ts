/** Progress and notices on stderr: a bar on a terminal, and a line now and then elsewhere. */
import { SingleBar } from 'cli-progress';
import type { Observer, ProgressEvent } from '../common/progress.js';
import { printable } from '../common/text.js';
import { formatSeconds } from '../common/units.js';

/** Work that ends sooner than this shows nothing. */
const QUIET_MS = 500;
const LOG_INTERVAL_MS = 5000;

export class ProgressDisplay implements Observer {
  private task: { name: string; startedAt: number; startedFrom: number; shownAt: number } | undefined;
  private bar: SingleBar | undefined;

  readonly onProgress = ({ task: name, done, total, detail }: ProgressEvent): void => {
    const now = performance.now();
    if (this.task?.name !== name) {
      this.stop();
      this.task = { name, startedAt: now, startedFrom: done, shownAt: 0 };
    }
    const { task } = this;
    const elapsed = now - task.startedAt;
    const finished = done >= total;
    if (elapsed >= QUIET_MS) {
      const left = ((elapsed / 1000) * (total - done)) / (done - task.startedFrom);
      const time = finished ? formatSeconds(elapsed / 1000) : Number.isFinite(left) && `${formatSeconds(left)} left`;
      const status = [`${Math.floor((100 * done) / total)}%`, time, detail && printable(detail)]
        .filter(Boolean)
        .join(', ');
      if (process.stderr.isTTY) {
        this.draw(name, done / total, status);
      } else if (finished || task.shownAt === 0 || now - task.shownAt >= LOG_INTERVAL_MS) {
        process.stderr.write(`${name}: ${status}\n`);
        task.shownAt = now;
      }
    }
    if (finished) this.stop();
  };

  readonly onNotice = (message: string): void => {
    this.closeBar();
    process.stderr.write(`note: ${printable(message)}\n`);
  };

  stop(): void {
    this.closeBar();
    this.task = undefined;
  }

  private draw(name: string, fraction: number, status: string): void {
    if (!this.bar) {
      this.bar = new SingleBar({ format: '{name} [{bar}] {status}', barsize: 24, linewrap: true });
      this.bar.start(1, fraction, { name, status });
    }
    this.bar.update(fraction, { name, status });
  }

  private closeBar(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
