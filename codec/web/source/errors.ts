/** A file that cannot be shown here. The message says why, in one line. */
export class MottleError extends Error {
  override name = "MottleError";
}

export function damaged(what: string): MottleError {
  return new MottleError(`damaged file: ${what}`);
}

/** For what a later mottle may have added to the format. */
export function tooNew(what: string): MottleError {
  return new MottleError(`the file needs ${what}, which this mottle.js lacks: upgrade mottle`);
}

/** For what only the Python decoder reads. */
export function notForBrowsers(what: string): MottleError {
  return new MottleError(`the file is ${what}, which mottle.js does not decode: open it with \`mottle view\``);
}
