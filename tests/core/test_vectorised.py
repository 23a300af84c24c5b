"""The hot loops must really compile to vector instructions."""

import platform
import re

import numba
import numpy as np
import pytest

from fastyard_kernels.core import compiling, draws
from fastyard_kernels.shunting import half_run

pytestmark = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64")
    or "+fma" not in numba.core.codegen.get_host_cpu_features(),
    reason="the instructions are named for x86 with FMA",
)


def assembly(kernel, *arguments):
    fresh = compiling.kernel(kernel.py_func)
    fresh._cache = numba.core.caching.NullCache()  # code from the cache can't be read
    fresh(*arguments)
    return fresh.inspect_asm(fresh.signatures[0])


def test_lanes():
    given = half_run.Inputs(*np.ones((5, 8)))
    out = half_run.Outputs(*np.ones((8, 8)))._replace(speed_limited=np.ones(8, bool))
    code = assembly(half_run.half_run, given, out)
    assert re.search(r"vsqrtpd\s+%[yz]mm", code)
    assert "vsqrtsd" not in code


def test_drawing_which_is_left_to_the_optimiser():
    normals = assembly(draws.standard_normals, 0, 0, 0, 8)
    assert re.search(r"vsqrtps\s+%[xyz]mm", normals)
    assert re.search(
        r"vfmadd\d+ps\s.*%[yz]mm", assembly(draws.gamma_times, np.ones(64, np.float32), 1.0)
    )
