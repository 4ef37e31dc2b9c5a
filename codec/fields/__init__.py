"""Stationary Gaussian fields and spot noise, for grey and colour. Import the module that you need.

The modules share these arrays, with C channels and N independent noises:

    field       (H, W, C)              a sample or a draw; draws have mean zero
    mask        (H, W) bool            True where a pixel is known
    kernel      (h, w, C, N)           field[p] = sum over k of kernel[k] @ noise[p - k]; k = 0 at [h // 2, w // 2]
    covariance  (h, w, C, C)           at lag k, the mean of outer(field[p + k], field[p]); centred like a kernel
    transfer    (H, W // 2 + 1, C, N)  a kernel's real DFT on an H x W grid
    spectrum    (H, W // 2 + 1, C, C)  a covariance's real DFT
"""
