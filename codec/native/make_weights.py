"""Makes the files in weights/, which libmottle reads in every host: `python -m mottle.native.make_weights`.

They hold the weights of the .npz files, laid out for the C code. Each is little-endian 32-bit words, after a mark.
"""

import numpy as np

from mottle.native.decoding import WEIGHTS
from mottle.structure.wavelet import weights as wavelet_weights
from mottle.structure.wavelet.model import Model
from mottle.structure.wavelet.restoration import Restorer
from mottle.texture.draw import evaluation, synthesis
from mottle.texture.draw.graph import GROUP
from mottle.texture.geometry import SUPERBLOCK, blocks
from mottle.texture.model import FINE
from mottle.texture.parameters import MODELS, STRENGTH_UNIT, Parameters, coarse_channels

_MARK = int.from_bytes(b"MTW2", "little")  # as in call.c; change both with the layout
_ROUNDING = 1e-6  # the most by which two machines' float32 products of a weight and a window differ
_TEXTURE_HEAD = 3  # words: the mark, the reach and the program's length


def computed() -> dict[str, np.ndarray]:
    """The words of each file, by its name without the suffix."""
    files = {f"texture-{identifier}": _texture(identifier) for identifier in MODELS}
    files |= {f"wavelet-{identifier}": _wavelet(identifier) for identifier in range(1, wavelet_weights.CURRENT + 1)}
    return {name: np.concatenate([[_MARK], *parts]).astype("<i4") for name, parts in files.items()}


def out_of_date() -> dict[str, np.ndarray]:
    return {name: words for name, words in computed().items() if not _holds(name, words)}


def _holds(name: str, words: np.ndarray) -> bool:
    """Whether a file has these words; where they are a program's numbers, to within rounding."""
    path = WEIGHTS / f"{name}.bin"
    stored = np.fromfile(path, "<i4") if path.exists() else words[:0]
    exact = _TEXTURE_HEAD + words[_TEXTURE_HEAD - 1] if name.startswith("texture") else len(words)
    return (
        len(stored) == len(words)
        and np.array_equal(stored[:exact], words[:exact])
        and np.allclose(stored[exact:].view("<f4"), words[exact:].view("<f4"), _ROUNDING, _ROUNDING)
    )


def _texture(weights_id: int) -> list[np.ndarray]:
    """`WeightsHead` of texture.c, the program and its numbers. Its results are the mean, if wanted, and the draw."""
    side = SUPERBLOCK  # a program serves every size
    fine, coarse = blocks(side, side), blocks(side, side, SUPERBLOCK)
    grids = np.zeros((1, *fine)), np.zeros((coarse_channels(weights_id), *coarse)), np.zeros((FINE, *fine))
    parameters = Parameters(weights_id, 0, 0, STRENGTH_UNIT, *grids)
    kinds = tuple(map(evaluation.kind_of, synthesis.inputs_of(np.zeros((side, side, 3), np.uint8), parameters, 1)))
    program = evaluation.program_of(
        synthesis.details, kinds, (None, None), optional=(0,), weights_id=weights_id, noisy=(False, True)
    )
    return [np.array([program.reach, len(program.words)]), program.words, program.numbers.view(np.int32)]


def _wavelet(identifier: int) -> list[np.ndarray]:
    """`WaveletWeights` of pyramid.h."""
    trained = wavelet_weights.load(identifier)
    parts = [*_model(trained.lossy), *_model(trained.lossless), *_restorer(trained.restorer)]
    return [np.ravel(part).astype(np.int64) for part in parts]


def _model(model: Model) -> list[np.ndarray]:
    return [
        *(model.predictors, model.pools),
        *(_paired(model.first), model.kind_bias, model.level_bias, model.channel_bias),
        *(_paired(model.second), model.second_bias),
        *(_paired(model.last), _padded(model.last_bias, 0, GROUP)),
        model.tables.frequencies,
    ]


def _restorer(restorer: Restorer) -> list[np.ndarray]:
    matrices = []
    for kernel in restorer.kernels:
        by_pair = _padded(kernel, 1, 2).reshape(len(kernel), -1, 2, 9).swapaxes(2, 3)
        matrices.append(_paired(by_pair.reshape(len(kernel), -1)))
    width = max(map(len, restorer.biases))
    return [*matrices, *(_padded(bias, 0, width) for bias in restorer.biases)]


def _paired(matrix: np.ndarray) -> np.ndarray:
    """`PAIRED` of pyramid.h: two 16-bit weights in each word."""
    groups = _padded(matrix, 0, GROUP).reshape(-1, GROUP, matrix.shape[1] // 2, 2).swapaxes(1, 2)
    return np.ascontiguousarray(groups, "<i2").view("<i4")


def _padded(array: np.ndarray, axis: int, multiple: int) -> np.ndarray:
    return np.pad(array, [(0, -length % multiple if index == axis else 0) for index, length in enumerate(array.shape)])


def main() -> None:
    for name, words in out_of_date().items():
        words.tofile(WEIGHTS / f"{name}.bin")
        print(f"{name}.bin: {words.nbytes:,} bytes")


if __name__ == "__main__":
    main()
