/** What a client encrypts. */

import type { Ranges } from '../interval.js';
import type { Backward, Moments, Values, ValueType } from '../node.js';
import { Node } from '../node.js';

export class NetworkInput extends Node {
  /** `clamp` is the range that the client keeps it in, if it does. */
  constructor(
    type: Omit<ValueType, 'spacing'>,
    moments: Moments,
    readonly clamp?: Ranges,
  ) {
    super('input', [], { ...type, spacing: 1 }, moments);
  }

  describe(): string {
    return this.clamp ? 'input(clamped)' : 'input';
  }

  evaluate(): Values {
    throw new Error('expected the values of an input to be given');
  }

  bound(): Ranges {
    if (!this.clamp) throw new Error('expected a clamped input');
    return this.clamp;
  }

  backward(): Backward {
    return { inputs: [] };
  }
}
