"""The features of ResNet-18 (He and others, 2016), as trained on ImageNet by Wightman, Touvron and Jégou (2021).

It has no weights or design in common with VGG-16, so what pleases both is likelier to please eyes than to fool one.
"""

from functools import cache

import torch
import torch.nn.functional as F
from torch import Tensor

from mottle.bitstream.errors import MottleError
from mottle.tools.training.texture import torch_grids as ops
from mottle.tools.training.texture.vgg import place_errors, precision, standardised

REPOSITORY = "timm/resnet18.a1_in1k"  # on Hugging Face
_POOLED = 6  # of a layer's own cells, along each side
_TINY = 1e-5
_EPSILON = 1e-5  # of its batch normalisation


def errors(original: Tensor, decoded: Tensor) -> tuple[Tensor, Tensor]:
    """Of fine detail and of coarse, each (batch,), between two (3, batch, H, W) pictures in 8-bit levels."""
    full = place_errors(features(original), features(decoded))
    half = place_errors(*(features(ops.pool(rgb, 2))[1:] for rgb in (original, decoded)))
    # The stages' errors differ tenfold in size. In a geometric mean they count alike.
    logarithms = (torch.cat([full, half]) + _TINY).log()
    return logarithms[:2].mean(0).exp(), logarithms[2:].mean(0).exp()


def features(rgb: Tensor) -> list[Tensor]:
    """(batch, positions, channels): local means of the stem's output, and of the first layer of three stages.

    Place by place, these features would count a fresh draw of the same texture as an error.
    """
    hidden = F.max_pool2d(_convolved(standardised(rgb), "conv1", "bn1", 2).relu_(), 3, 2, 1)
    found = [hidden]
    for stage in 1, 2:
        inner, hidden = _block(hidden, f"layer{stage}.0", stride=stage)
        hidden = _block(hidden, f"layer{stage}.1", stride=1)[1]
        found.append(inner)
    found.append(_convolved(hidden, "layer3.0.conv1", "layer3.0.bn1", 2).relu_())
    means = (F.avg_pool2d(each.float(), min(_POOLED, each.shape[-1]), 2) for each in found)
    return [each.permute(0, 2, 3, 1).flatten(1, 2) for each in means]


def _block(hidden: Tensor, name: str, stride: int) -> tuple[Tensor, Tensor]:
    """Its inner layer, and its output."""
    inner = _convolved(hidden, f"{name}.conv1", f"{name}.bn1", stride).relu_()
    if stride > 1:
        hidden = _convolved(hidden, f"{name}.downsample.0", f"{name}.downsample.1", stride)
    return inner, (hidden + _convolved(inner, f"{name}.conv2", f"{name}.bn2", 1)).relu_()


def _convolved(hidden: Tensor, layer: str, normalisation: str, stride: int) -> Tensor:
    kernel, bias = _folded(layer, normalisation)
    return F.conv2d(hidden, kernel, bias, stride, padding=kernel.shape[-1] // 2)


@cache
def _folded(layer: str, normalisation: str) -> tuple[Tensor, Tensor]:
    """The kernel and bias of a convolution and its normalisation together."""
    stored = published()
    gain, bias, mean, variance = (
        stored[f"{normalisation}.{part}"] for part in ("weight", "bias", "running_mean", "running_var")
    )
    gain = gain / (variance + _EPSILON).sqrt()
    kernel = (stored[f"{layer}.weight"] * gain[:, None, None, None]).to(precision())
    return kernel.contiguous(memory_format=torch.channels_last), (bias - mean * gain).to(precision())


@cache
def published() -> dict[str, Tensor]:
    """Downloaded the first time (47 MB), and then read from Hugging Face's cache."""
    try:
        from huggingface_hub import hf_hub_download
        from safetensors.torch import load_file

        return load_file(hf_hub_download(REPOSITORY, "model.safetensors"))
    except ImportError as error:
        raise MottleError(f'training needs {error.name}: pip install "mottle[train]"') from error
    except OSError as error:
        raise MottleError(f"the weights of {REPOSITORY} cannot be fetched from Hugging Face") from error
