"""Validates a study's sections with pydantic, and turns its errors into messages for users."""

from collections.abc import Iterable
from typing import Any, Self

import pydantic

from .errors import InputError, quote, suggest

_EXPECTED = {
    "dict_type": "a section of key = value lines",
    "model_type": "a section of key = value lines",
    "list_type": "a list in square brackets",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
}


class Section(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def check(cls, raw: Any, place: str, also_known: Iterable[str] = ()) -> Self:
        """Validate `raw`, and raise an InputError that starts with `place` if it is wrong.

        `also_known` lists further keys that may be suggested for a misspelt one.
        """
        try:
            return cls.model_validate(raw)
        except pydantic.ValidationError as failure:
            # A misspelt key is also a missing one, and the misspelling is the better hint.
            problem = min(failure.errors(), key=lambda item: item["type"] != "extra_forbidden")
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            raise InputError(
                f"{place}: unknown key {quote(key)}. {suggest(key, [*known, *also_known])}"
            )
        if problem["type"] == "missing":
            raise InputError(f"{place}: the key {key!r} is missing. Add it.")
        expected = _EXPECTED.get(problem["type"], problem["msg"].removeprefix("Input should be "))
        raise InputError(
            f"{place}: {key or 'it'} is {quote(problem['input'])}, but must be {expected}."
        )


def listed(values: Any) -> Any:
    """Convert a polars, pandas, Arrow or NumPy sequence to a list. Leave other values alone."""
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(values, method):
            return getattr(values, method)()
    return values


def one_or_more(value: Any, name: str) -> list[str]:
    """Return a repeatable option as a list. It may be None, a string or several strings."""
    texts = [value] if isinstance(value, str) else [] if value is None else listed(value)
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name} is {quote(value)}, but must be a text or a list of texts.")
    return list(texts)
