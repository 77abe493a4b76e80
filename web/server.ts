/** The page's connection to the server that it came from: its state in plain words, the token, and coming back. */
import { connect, type OpenClient, ServiceError, Unreachable } from '../client/browser/index.js';
import { messageOf } from '../common/errors.js';
import { field, part, say } from './dom.js';
import { showExchange } from './received.js';

const RETRY_MS = 3000;
const AWAY = 'The server is away. The page keeps trying.';

export class Server {
  /** Undefined until it is connected. */
  client: OpenClient | undefined;
  /** Only in memory. */
  private token: string | undefined;
  private readonly waiting: (() => void)[] = [];

  /** `onSample` is told of the recording that the server offers, if it does. */
  constructor(private readonly onSample: (sample: File) => void) {
    part('token-form').onsubmit = (event) => {
      event.preventDefault();
      this.token = field('token').value.trim();
      void this.open();
    };
    void this.open();
  }

  async connected(): Promise<void> {
    if (!this.client) await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  /** For a pass that failed. A server that has come back with another token or model is connected anew. */
  readonly onError = (error: unknown): void => {
    const changed = error instanceof ServiceError && ['unauthorized', 'wrong_model'].includes(error.code);
    if (changed && this.client) {
      void this.client.close();
      this.client = undefined;
      void this.open();
    } else if (this.client) this.showFailure(error);
  };

  private async open(): Promise<void> {
    part('token-form').hidden = true;
    say('status', 'Connecting…');
    try {
      this.client = await connect('./', {
        token: this.token,
        patienceSeconds: 0,
        onNotice: (text) => say('server-problem', text),
        onProgress: ({ task, done, total }) => {
          if (!this.client) say('status', `Connecting: ${task}, ${Math.floor((100 * done) / total)}%`);
        },
        onExchange: (exchange) => {
          this.showConnected();
          void showExchange(exchange);
        },
      });
    } catch (error) {
      this.showFailure(error);
      if (error instanceof Unreachable) setTimeout(() => void this.open(), RETRY_MS);
      return;
    }
    this.showConnected();
    for (const resolve of this.waiting.splice(0)) resolve();
    await this.fetchSample().catch(this.onError);
  }

  private showConnected(): void {
    say('status', `Connected, with ${this.client?.securityBits}-bit security`);
    say('server-problem', this.client?.note);
  }

  private showFailure(error: unknown): void {
    say('status', this.client && !(error instanceof Unreachable) ? 'Connected, but failing' : 'Not connected');
    if (error instanceof ServiceError && error.code === 'unauthorized') {
      const cause = this.token === undefined ? 'This server needs a token.' : 'The server does not know this token.';
      say('server-problem', `${cause} Whoever runs it can give you one.`);
      part('token-form').hidden = false;
      field('token').focus();
    } else say('server-problem', error instanceof Unreachable ? AWAY : messageOf(error));
  }

  private async fetchSample(): Promise<void> {
    const headers = this.token === undefined ? undefined : { authorization: `Bearer ${this.token}` };
    const response = await fetch('v1/sample', { headers });
    const name = /''(.+)$/.exec(response.headers.get('content-disposition') ?? '')?.[1];
    if (response.ok && name) this.onSample(new File([await response.blob()], decodeURIComponent(name)));
  }
}
