/** The script of the page that `mottle web` and `mottle view` show. Without it, each thumbnail links to its file. */

import { acceptFiles } from "./gallery/dropping.ts";
import { find } from "./gallery/elements.ts";
import { readExhibits } from "./gallery/exhibits.ts";
import { startNavigation } from "./gallery/navigation.ts";
import { loadDecoder } from "./gallery/texture.ts";
import { startViewer } from "./gallery/viewer.ts";

readExhibits(); // before mottle.js replaces the thumbnails' addresses
loadDecoder();
startViewer();
startNavigation();
acceptFiles();
find("#chooser-line").hidden = false;
