"""Fit the table behind the gamma draws: `python kernels/fit_gamma_table.py` rewrites it.

The table is shipped, not fitted at start-up, so that every machine draws the same bits.
"""

from pathlib import Path

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy import special

NORMAL_TERMS = 10
CV_TERMS = 14
LARGEST_NORMAL = 6.8


def fit_one(cv: float) -> NDArray[np.float64]:
    """Coefficients of q, lowest first, with (1 + cv·q(z))⁴ the gamma quantile at Φ(z)."""
    z = np.linspace(-LARGEST_NORMAL / (1 + 0.6 * cv * cv), LARGEST_NORMAL, 4001)
    shape = cv**-2
    below = special.gammaincinv(shape, special.ndtr(z))
    above = special.gammainccinv(shape, special.ndtr(-z))
    root = (np.where(z < 0, below, above) / shape) ** 0.25
    # Weigh the error in the time itself by its likelihood; the floors keep the tails honest.
    weight = np.exp(-z * z / 4) * (root**3 + 0.1) + 1e-3 * (1 + root**3)
    basis = np.vander(z / LARGEST_NORMAL, NORMAL_TERMS, increasing=True)
    fitted = np.linalg.lstsq(basis * weight[:, None], (root - 1) / cv * weight, rcond=None)[0]
    return np.asarray(fitted / LARGEST_NORMAL ** np.arange(NORMAL_TERMS))


def fit_table() -> NDArray[np.float64]:
    """Each coefficient of q as a Chebyshev series in cv − 1."""
    nodes = chebyshev.chebpts1(4 * CV_TERMS)
    fits = np.array([fit_one(node + 1) for node in nodes])
    return np.asarray(chebyshev.chebfit(nodes, fits, CV_TERMS - 1).T)


if __name__ == "__main__":
    lines = []
    for row in fit_table():
        cells = [f"{value:+.9e}," for value in row]
        body = "\n     ".join(" ".join(cells[i : i + 5]) for i in range(0, len(cells), 5))
        lines.append(f"    [{body}],")
    (Path(__file__).parent / "fastyard_kernels" / "core" / "gamma_table.py").write_text(
        '"""Written by kernels/fit_gamma_table.py: a Chebyshev series for each power of z."""\n\n'
        "import numpy as np\n\n# fmt: off\nGAMMA_TABLE = np.array([\n" + "\n".join(lines) + "\n])\n"
    )
