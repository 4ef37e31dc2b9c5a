"""The container and entropy coding. Imports nothing of the codec."""
