/* What avif_box.c and avif_edits.c share: docs/format/avif.md. */

#pragma once
#include "file.h"

/* Takes the first box from `rest`. Returns false, and takes nothing, if no whole one is there. */
bool mt_next_box(Bytes *rest, const uint8_t **kind, Bytes *body);

/* For a file that an editor has rewritten: checks it against chunk k, and points the spans, which come with their old
 * lengths, to where their bytes are now. `box` is the mottle box's body, and `table` its count and spans.
 * Returns false if the file is damaged. */
bool mt_find_edited_spans(Call *call, Bytes data, Bytes box, Bytes table, mottle_file *file, Bytes *spans, size_t count);
