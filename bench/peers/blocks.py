"""NumPy is fastest on blocks that stay in cache, so its peers get them."""

from types import SimpleNamespace

import numpy as np

BLOCK = 8192


def in_blocks(function):
    """Calls `function` with the inputs of each block as attributes. Constants stay numbers."""

    def whole(inputs):
        size, blocks = max(map(np.size, inputs.values())), []
        for start in range(0, size, BLOCK):
            block = {
                name: x[start : start + BLOCK] if np.ndim(x) else x for name, x in inputs.items()
            }
            blocks.append(function(SimpleNamespace(**block)))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    return whole
