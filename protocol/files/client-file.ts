/** client.json: the client's spec, and the identity of the compiled model that it belongs to. */
import type { z } from 'zod';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { type ClientSpec, clientSpecSchema, specVersion } from '../client-spec.js';
import { modulusBits } from '../parameters.js';
import { insecurityWarning, securityBy2018, securityOf } from '../security.js';
import type { DocumentKind } from './document.js';
import { idSchema } from './ids.js';

export const CLIENT_FILE = 'client.json';

const clientFileSchema = clientSpecSchema.safeExtend({ model: idSchema });

export type ClientFile = z.infer<typeof clientFileSchema>;

export const CLIENT_DOCUMENT: DocumentKind<ClientFile> = {
  name: 'client',
  noun: `the ${CLIENT_FILE} that "cryptogcn compile" writes`,
  schema: clientFileSchema,
  version: specVersion,
};

export interface Security {
  /** A standard level that the parameters meet; below 128, an estimate. */
  securityBits: number;
  insecure: boolean;
  /** Set where `insecure` is. */
  warning?: string;
  /** Set where the level is met by the standard of 2018, but not by the guidelines of 2024. */
  note?: string;
}

export interface TrustOptions extends Observer {
  /** Accept parameters below 128-bit security. */
  insecure?: boolean;
}

/** From the ring and the primes themselves: nothing that a file says of its own security is believed. */
export function assessSecurity({ parameters, compact }: ClientSpec, { onNotice }: Observer = {}): Security {
  const earlier = compact ? undefined : securityBy2018(parameters.ringDegree, modulusBits(parameters));
  if (earlier) {
    onNotice?.(earlier.note);
    return { ...earlier, insecure: false };
  }
  const securityBits = securityOf(parameters.ringDegree, modulusBits(parameters));
  const warning = insecurityWarning(securityBits);
  if (!warning) return { securityBits, insecure: false };
  onNotice?.(warning);
  return { securityBits, insecure: true, warning };
}

/** What a client does with every spec, before it makes or uses a key. */
export function requireSecurity(spec: ClientSpec, source: string, options: TrustOptions): Security {
  const { insecure, warning } = assessSecurity(spec);
  if (!insecure || options.insecure) return assessSecurity(spec, options);
  throw new InputError(`${source}: ${warning}. Pass --insecure to use these parameters anyway`);
}

/**
 * The same for a spec that only a server vouches for: it is not pinned, and has no keys yet. Any server can call its file
 * version 1 for that version's weaker limits. It is still accepted, but rated by today's, with a warning.
 */
export function requireOfferedSecurity(spec: ClientSpec, source: string, options: TrustOptions): Security {
  const { note } = assessSecurity(spec);
  if (!note) return requireSecurity(spec, source, options);
  const { securityBits, insecure } = assessSecurity({ ...spec, compact: true });
  const warning =
    `${insecure ? 'INSECURE' : 'WARNING'}: ${source} has weaker parameters than today's limits allow, and any server can ` +
    `offer such a file: ${note}. To accept them knowingly, get ${CLIENT_FILE} from the owner and pass it with --client`;
  options.onNotice?.(warning);
  return { securityBits, insecure, note: warning, ...(insecure && { warning }) };
}
