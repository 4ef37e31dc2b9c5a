"""Picture files of other formats, read and written. Nothing here encodes or decodes mottle's own."""
