"""Training of the wavelet coder's weights: `python -m mottle.tools.training.wavelet FOLDER`."""
