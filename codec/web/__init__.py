"""mottle in a browser: the decoder mottle.js, and the pages of `mottle web` and `mottle view`.

source/ holds the TypeScript round libmottle, and pages/ the gallery. build.py makes built/ from them.
site.py names the stages of `mottle web` in order.
"""
