/** Loads mottle.js, and says so when the pictures have to do without their texture. */

import type * as Api from "../api.d.ts";
import { find } from "./elements.ts";
import { exhibits } from "./exhibits.ts";
import { tell } from "./messages.ts";

const DECODER = "./mottle.js"; // beside gallery.js

export const ADVICE =
  location.protocol === "file:"
    ? "Browsers draw it only for a page that comes from a web server, such as `python -m http.server`."
    : "Reload the page to try again.";

export let decoder: Promise<typeof Api>;
export let decoderIsMissing = false;

export function loadDecoder(): void {
  const warn = () => tell(`The texture could not be drawn, so pictures look softer than they are. ${ADVICE}`);
  decoder = import(DECODER);
  decoder.catch(() => {
    decoderIsMissing = true;
    if (exhibits.some(({ coded, textured }) => coded && textured)) warn();
  });
  const failures = new MutationObserver((changes) => {
    if (!changes.some(({ target }) => (target as Element).matches("[data-textured] [data-mottle=failed]"))) return;
    failures.disconnect(); // once is enough
    warn();
  });
  failures.observe(find("main"), { subtree: true, attributeFilter: ["data-mottle"] });
}
