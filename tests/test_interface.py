import interface


def test_the_interface_only_grows_and_only_on_purpose():
    recorded, current = interface.recorded(), interface.current()
    assert sorted(recorded - current) == [], "programs written for a release need these"
    assert sorted(current - recorded) == [], "if these are meant, run python tests/interface.py"
