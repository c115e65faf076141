"""How a fit was smoothed."""

from dataclasses import dataclass

import numpy as np

from irdata.approx.checks import Array

FREE_DEGREE = 2  # piston, tilt, defocus and astigmatism are all but free


@dataclass(frozen=True, repr=False)
class Smoothing:
    """The fit minimises the mean square residual plus ``penalties[n] * coefficient**2``.

    A strength s stands for the penalties s (1 + n)⁴, which weigh the curvature. Penalties that
    were chosen from the data follow its spectrum; their `strength` is the one that halves the
    same degree.
    """

    strength: float
    penalties: tuple[float, ...]

    def __repr__(self) -> str:
        return f"Smoothing(strength={self.strength:.3g})"

    @classmethod
    def of(cls, penalties: Array) -> "Smoothing":
        n = min(int(np.argmax([*(penalties >= 1), True])), len(penalties) - 1)
        return cls(float(penalties[n] / (1 + n) ** 4), tuple(penalties.tolist()))

    def up_to(self, degree: int) -> Array:
        """The penalty of each degree."""
        n = np.arange(degree + 1)
        penalties = self.strength * (1.0 + n) ** 4 * (n > FREE_DEGREE)
        penalties[: len(self.penalties)] = self.penalties[: degree + 1]
        return penalties
