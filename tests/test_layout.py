"""What import-linter can't see: names in strings."""

import ast
import re

import pytest

from fastyard.models import MODELS
from support import ROOT

# A station is also a place, which any table may name.
NAMES = {*MODELS, *(name for model in MODELS.values() for name in model.sections)} - {"station"}


@pytest.mark.parametrize("folder", ["study", "store", "engine", "analysis"])
def test_no_file_names_a_model_or_its_sections(folder):
    for path in (ROOT / "fastyard" / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert not {node.value, *re.findall(r"[`\[](\w+)[`\]]", node.value)} & NAMES, path
