import { stGcn } from '../frontends/st-gcn/st-gcn.js';
import { fold } from '../graph/passes/fold.js';

export const foldModel = (model) => fold(stGcn(model).network);

/** A clip after the input batch norm, as a client encrypts it. */
export function normalised({ network, client: { normalisation } }, clip) {
  const { channels, positions, joints, persons } = network.input;
  return Array.from(clip, (value, at) => {
    const feature = (Math.floor(at / persons) % joints) * channels + Math.floor(at / positions);
    return normalisation.gain[feature] * value + normalisation.offset[feature];
  });
}
