"""Metrics, rate-distortion runs, reports and training."""
