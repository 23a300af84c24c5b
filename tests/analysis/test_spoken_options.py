"""An option that is written as a person would say it gets the exact fix."""

import pytest

import fastyard
from fastyard.conditions import Limit


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("share_held<5%", '"share_held<0.05".'),
        ("share_held <= 2,5 %", '"share_held <=0.025".'),
        ("share_held<0,05", '"share_held<0.05".'),
        ("cost>1,500", '"cost>1.5" or as "cost>1500", whichever you mean.'),
        ("share_held", '"dwell_min<92.5", in quotes.'),
    ],
)
def test_a_limit_with_a_comma_or_a_per_cent_sign(text, fix):
    with pytest.raises(fastyard.InputError) as raised:
        Limit.read(text, "the limit")
    assert str(raised.value).endswith(f"Write it as {fix}")


def test_two_columns_in_one_option(cli):
    grid = {"wagons": [1, 2], "speed_kmh": [10, 15]}
    fastyard.run({"model": "half_run", "set": {"length_m": 300}, "grid": grid}, "out")
    assert "by repeating --by" in cli("compare", "out", "--by", "wagons,speed_kmh", code=2).stderr
