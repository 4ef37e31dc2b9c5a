/** The module that pages import. api.d.ts describes what it exports, and ships as mottle.d.ts. */

import type * as Api from "./api.d.ts";
import { decode, toPng } from "./decode.ts";
import { MottleError } from "./errors.ts";
import { upgrade } from "./upgrade.ts";
import { isOwnWorker, serveTasks } from "./workers.ts";

export { decode, MottleError, toPng, upgrade };

({ decode, MottleError, toPng, upgrade }) satisfies typeof Api;

if (isOwnWorker()) serveTasks();
else if (typeof document !== "undefined") upgrade(document);
