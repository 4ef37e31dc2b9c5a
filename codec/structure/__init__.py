"""The structure coders. Each has an `encoder` and a `decoder` module, and no decoder imports an encoder."""
