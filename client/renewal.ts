/**
 * Which keys are in use. A pass that is sent again in parts tells the server that its result was refused, and a server
 * that crafts results learns a little of the secret key each time. So after a few such reactions the client goes on to
 * new keys. That is a mitigation: it bounds what is learnt of one key, and hides nothing of the clips.
 */
import { messageOf } from '../common/errors.js';
import type { KeyStore, Keys, Watched } from './keys.js';

export const MAX_REACTIONS = 4;

interface Generation {
  number: number;
  keys: Promise<Keys>;
  users: number;
}

export class RenewedKeys {
  private current: Generation;

  /** `onRetired` is told of keys that have been replaced, once no pass uses them. */
  static async open(store: KeyStore, options: Watched, onRetired: (keys: Keys) => Promise<void>): Promise<RenewedKeys> {
    let number = 0;
    while ((await store.reactions(number)) >= MAX_REACTIONS) number++;
    return new RenewedKeys(store, options, onRetired, number);
  }

  private constructor(
    private readonly store: KeyStore,
    private readonly options: Watched,
    private readonly onRetired: (keys: Keys) => Promise<void>,
    number: number,
  ) {
    this.current = this.begin(number);
  }

  /** The keys stay open until `work` is done. It calls `react` before it lets the server see that it refused a result. */
  async use<Result>(work: (keys: Keys, react: () => Promise<void>) => Promise<Result>): Promise<Result> {
    const generation = this.current;
    generation.users++;
    const keys = await generation.keys;
    try {
      return await work(keys, () => this.react(generation, keys));
    } finally {
      if (--generation.users === 0 && generation !== this.current) {
        keys.close();
        await this.onRetired(keys);
      }
    }
  }

  async close(): Promise<void> {
    (await this.current.keys.catch(() => undefined))?.close();
  }

  private begin(number: number): Generation {
    const keys = this.store.open(number, this.options);
    // A failure is for the next user to hear of.
    keys.catch(() => undefined);
    return { number, keys, users: 0 };
  }

  private async react(generation: Generation, { place }: Keys): Promise<void> {
    const { onNotice } = this.options;
    await this.store.addReaction(generation.number).catch((error) => {
      onNotice?.(`overflows cannot be counted, so the keys are not renewed: ${messageOf(error)}`);
    });
    if ((await this.store.reactions(generation.number)) < MAX_REACTIONS || generation !== this.current) return;
    onNotice?.(
      `the server has seen ${MAX_REACTIONS} passes sent again after an overflow, so new keys are made; those in ${place} are kept`,
    );
    this.current = this.begin(generation.number + 1);
  }
}
