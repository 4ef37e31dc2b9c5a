"""SOAP (Vyas and others, 2024), which is Adam along the eigenvectors of each matrix's gradients, with one change.

Batches here are tiny, so the weights jitter, and nearly all the harm of that comes from the few directions in which
the gradient is strongest. Those get a smaller step than Adam's, as under a natural gradient, so the rest can go faster.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

# Chosen by short runs, judged on the validation pictures.
_MOMENTUM = 0.9
_MEMORY = 0.99  # of the squares
_REFRESH_EVERY = 40  # steps between eigendecompositions
_SLOWED_FROM = 0.85  # the quantile of the gradients' variances above which the step shrinks


@dataclass
class _Matrix:
    """What is remembered of one matrix's gradients. The lists are for its rows and its columns."""

    weights: Tensor
    mean: Tensor
    variance: Tensor  # along the eigenvectors
    covariances: list[Tensor]
    bases: list[Tensor]

    @classmethod
    def of(cls, weights: Tensor) -> "_Matrix":
        covariances, bases = ([make(n, n) for n in weights.shape] for make in (torch.zeros, torch.eye))
        return cls(weights, torch.zeros(weights.shape), torch.zeros(weights.shape), covariances, bases)

    def observe(self, gradient: Tensor) -> None:
        self.mean.lerp_(gradient, 1 - _MOMENTUM)
        self.variance.lerp_(self.turned(gradient).square(), 1 - _MEMORY)
        for covariance, side in zip(self.covariances, (gradient, gradient.T), strict=True):
            covariance.addmm_(side, side.T, beta=_MEMORY)

    def turned(self, matrix: Tensor) -> Tensor:
        return self.bases[0].T @ matrix @ self.bases[1]

    def refresh(self) -> None:
        bases = [
            torch.linalg.eigh(own.double() / (own.trace() + 1e-30)).eigenvectors.float() for own in self.covariances
        ]
        left, right = ((new.T @ old).square() for new, old in zip(bases, self.bases, strict=True))
        self.variance, self.bases = left @ self.variance @ right.T, bases


class Soap:
    def __init__(self, matrices: list[Tensor]) -> None:
        self._matrices = [_Matrix.of(weights.requires_grad_()) for weights in matrices]
        self._steps = 0
        self._slowed_from = 0.0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Uses the gradients up. The first steps need a low rate, since the variances are not yet known."""
        self._steps += 1
        seen = 1 - _MEMORY**self._steps
        refreshing = self._steps % _REFRESH_EVERY == 0 or self._steps in (1, 4, 10, 20)
        moving = [matrix for matrix in self._matrices if matrix.weights.grad is not None]
        for matrix in moving:
            assert matrix.weights.grad is not None
            matrix.observe(matrix.weights.grad)
            matrix.weights.grad = None
            if refreshing:
                matrix.refresh()
        if refreshing:
            variances = torch.cat([matrix.variance.ravel() for matrix in moving]) / seen
            self._slowed_from = variances[variances > 0].quantile(_SLOWED_FROM).item()
        for matrix in moving:
            variance = matrix.variance / seen + 1e-4 * self._slowed_from
            change = matrix.turned(matrix.mean) * (variance * (1 + variance / self._slowed_from)).rsqrt()
            matrix.weights.addmm_(matrix.bases[0] @ change, matrix.bases[1].T, alpha=-rate)
