/** Errors that a user can act on. The command prints their message alone; anything else that is thrown is a bug. */

export class CryptoGcnError extends Error {
  constructor(message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** A file, option or argument that cannot be used. The message reads "file: place: cause". */
export class InputError extends CryptoGcnError {}

/** A model that cannot be evaluated encrypted with the given options, or on this machine. */
export class PlanError extends CryptoGcnError {}

/** A result that did not decrypt to logits: the key is wrong, or a value overflowed. */
export class DecryptionError extends CryptoGcnError {}

/** Training that cannot go on, such as after a loss that is not finite. */
export class TrainingError extends CryptoGcnError {}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EISDIR: 'expected a file, got a folder',
  ENOTDIR: 'a part of the path is not a folder',
  EEXIST: 'a file of that name is in the way',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file is larger than the system allows',
  EIO: 'the disk failed to read or write it',
  ESTALE: 'its network file system has gone',
  ENOTCONN: 'its file system is not connected',
  EROFS: 'the file system is read-only',
};

/** The `code` of an error from the operating system. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** The same, also through the error that `fileError` made of it. */
export function underlyingCode(error: unknown): string | undefined {
  return systemCode(error instanceof Error ? (error.cause ?? error) : error);
}

/** Words a failed file operation as an InputError about `path`. Other errors are returned as they are. */
export function fileError(path: string, error: unknown): unknown {
  const cause = SYSTEM_CAUSES[systemCode(error) ?? ''];
  return cause ? new InputError(`${path}: ${cause}`, { cause: error }) : error;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
