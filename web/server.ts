/**
 * The page's connection to the server that it came from. While no answers come, it asks for the server's client.json
 * every second. That one call tells whether the server is there, wants another token, or has another model.
 */
import { z } from 'zod';
import { connect, type OpenClient, ServiceError, Unreachable } from '../client/browser/index.js';
import { pause, unlessAborted } from '../client/waiting.js';
import { messageOf } from '../common/errors.js';
import { button, field, part, passFocus, say } from './dom.js';
import { showExchange } from './received.js';

const CHECK_MS = 1000;
const SILENCE_MS = 4000;

/** Connecting makes keys and uploads them, so a model for which it has failed is left alone this long. */
const RETRY_MS = 30_000;

const AWAY = 'The server is away. The page keeps trying.';

const servedSchema = z.object({ model: z.string() });
const refusalSchema = z.object({ error: z.object({ message: z.string() }) });

export interface ServerListener {
  /** Of the first model, and of each other one. */
  onModel(client: OpenClient): void;
  /** Of the recording that the server offers, if it does. */
  onSample(sample: File | undefined): void;
  onLost(): void;
}

export class Server {
  /** The latest, even while the server is away. */
  client: OpenClient | undefined;
  private usable = false;
  /** Only in memory: the one that was typed last, and the one that the client has. */
  private token: string | undefined;
  private clientToken: string | undefined;
  private lastAnswer = -Infinity;
  private failed: { model: string; at: number } | undefined;
  private checking: Promise<void> | undefined;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly listener: ServerListener) {
    part('token-form').onsubmit = (event) => {
      event.preventDefault();
      void this.takeToken(field('token').value.trim());
    };
    void this.watch();
  }

  /** The client, as soon as the server can be used. */
  async connected(signal: AbortSignal): Promise<OpenClient> {
    while (!this.usable || !this.client) {
      await unlessAborted(new Promise<void>((resolve) => this.waiting.push(resolve)), signal);
    }
    return this.client;
  }

  /** Brings the status up to date, and connects if that is needed. */
  check(): Promise<void> {
    this.checking ??= this.ask().finally(() => {
      this.checking = undefined;
    });
    return this.checking;
  }

  /** For a pass that failed. */
  onError(error: unknown): void {
    const changed = error instanceof ServiceError && ['unauthorized', 'wrong_model'].includes(error.code);
    if (error instanceof Unreachable) this.showLost(AWAY);
    else if (changed) {
      if (this.usable) this.showLost(undefined, 'Connecting…');
      void this.check();
    } else if (this.usable) {
      say('status', 'Connected, but failing');
      say('server-problem', messageOf(error));
    }
  }

  private async watch(): Promise<never> {
    for (;;) {
      if (!this.usable || performance.now() - this.lastAnswer > CHECK_MS) await this.check();
      await pause(CHECK_MS, undefined);
    }
  }

  private async takeToken(token: string): Promise<void> {
    if (/[^!-~\xa1-\xff]/.test(token)) {
      say('token-problem', 'No token has a space or a curly quote in it. Paste the token alone.');
      return;
    }
    say('token-problem');
    await this.checking;
    this.token = token;
    await this.check();
  }

  private get(path: string, signal?: AbortSignal): Promise<Response> {
    const headers = this.token === undefined ? undefined : { authorization: `Bearer ${this.token}` };
    return fetch(path, { headers, signal, cache: 'no-store' });
  }

  private async ask(): Promise<void> {
    const began = performance.now();
    const response = await this.get('v1/client.json', AbortSignal.timeout(SILENCE_MS)).catch(() => undefined);
    const content: unknown = await response?.json().catch(() => undefined);
    const model = servedSchema.safeParse(content).data?.model;
    if (response?.status === 401) this.askForToken();
    else if (model === undefined) {
      const refusal = response && response.status < 500 && refusalSchema.safeParse(content).data?.error.message;
      if (this.lastAnswer < began) this.showLost(refusal ? `The server refuses the page: ${refusal}` : AWAY);
    } else if (model === this.client?.model && this.token === this.clientToken) {
      if (!this.usable) this.showConnected();
    } else if (model !== this.failed?.model || began - this.failed.at > RETRY_MS) await this.open(model);
  }

  private async open(model: string): Promise<void> {
    this.showLost(undefined, 'Connecting…');
    this.hideTokenForm();
    const { token, client: before } = this;
    // What is said while connecting, such as that the keys are weaker or cannot be stored, stays true.
    const notes: string[] = [];
    let client: OpenClient | undefined;
    try {
      client = await connect('./', {
        token,
        patienceSeconds: 0,
        onNotice: (text) => (client ? say('server-problem', text) : notes.push(text)),
        onProgress: ({ task, done, total }) => {
          if (!client) say('status', `Connecting: ${task}, ${Math.floor((100 * done) / total)}%`);
        },
        onExchange: (exchange) => {
          this.lastAnswer = performance.now();
          if (client === this.client) this.showConnected();
          void showExchange(exchange);
        },
      });
    } catch (error) {
      const passing = error instanceof Unreachable || (error instanceof ServiceError && error.code === 'unauthorized');
      if (!passing) this.failed = { model, at: performance.now() };
      this.showLost(error instanceof Unreachable ? AWAY : messageOf(error));
      return;
    }
    [this.client, this.clientToken, this.failed] = [client, token, undefined];
    void before?.close();
    say('server-note', notes.join('. ') || undefined);
    if (client.model !== before?.model) this.listener.onModel(client);
    this.showConnected();
  }

  private showConnected(): void {
    // A server that has been away may have come back with another sample.
    if (!this.usable) void this.fetchSample();
    this.usable = true;
    say('status', `Connected, with ${this.client?.securityBits}-bit security`);
    say('server-problem');
    this.hideTokenForm();
    for (const resolve of this.waiting.splice(0)) resolve();
  }

  private showLost(problem: string | undefined, status = 'Not connected'): void {
    if (this.usable) this.listener.onLost();
    this.usable = false;
    say('status', status);
    say('server-problem', problem);
  }

  private askForToken(): void {
    const cause = this.token === undefined ? 'This server needs a token.' : 'The server does not know this token.';
    this.showLost(`${cause} Whoever runs it can give you one.`);
    if (!part('token-form').hidden) return;
    part('token-form').hidden = false;
    // Somebody who is typing a label must not find it in the token's field.
    if (!(document.activeElement instanceof HTMLInputElement)) field('token').focus();
  }

  private hideTokenForm(): void {
    passFocus(part('token-form'), button('stop').hidden ? button('camera') : button('stop'));
    part('token-form').hidden = true;
  }

  private async fetchSample(): Promise<void> {
    try {
      const response = await this.get('v1/sample');
      const name = /''(.+)$/.exec(response.headers.get('content-disposition') ?? '')?.[1];
      const offered = response.ok && name !== undefined;
      this.listener.onSample(offered ? new File([await response.blob()], decodeURIComponent(name)) : undefined);
    } catch {
      // The server has gone again, which the next check says.
    }
  }
}
