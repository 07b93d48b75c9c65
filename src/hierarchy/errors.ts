/** A fault whose message names the cause and the fix. The command line prints it and exits with status 1. */
export class RhhhError extends Error {
  override name = 'RhhhError';
}

/** Settings that cannot work, whatever the input. The command line exits with status 2. */
export class UsageError extends RhhhError {
  override name = 'UsageError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
