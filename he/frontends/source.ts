/** A front end turns one family of models into a source. Nothing below the front ends knows of any model. */

import type { ClientSpec } from '../../protocol/client-spec.js';
import type { Network } from '../graph/network.js';

/** For each activation and channel, the variance that a probe found. Null where the model's own account is believed. */
export type Probed = number[][] | null;

export interface NetworkSource {
  /** As the model defines it, before any pass. */
  network: Network;
  /** What a client does before it encrypts, and after it decrypts. */
  client: Pick<ClientSpec, 'input' | 'normalisation' | 'classNames'>;
  probed: Probed;
}
