/** A file that cannot be shown here. The message says why, in one line. */
export class MottleError extends Error {
  override name = "MottleError";
}

export function damaged(what: string): MottleError {
  return new MottleError(`damaged file: ${what}`);
}
