"""A quick sample. `python -m validation.fuzz` goes on from here."""

import pytest

from tests.fuzz import engine, targets

SAMPLES = [
    *(pytest.param(*each, marks=pytest.mark.kernels) for each in targets.IN_C.items()),
    *targets.IN_PYTHON.items(),
]


@pytest.mark.parametrize(("target", "cases"), SAMPLES)
def test_damaged_input_is_used_or_refused(target, cases):
    assert engine.run(target, 0)
    accepted = sum(engine.run(target, case) for case in range(1, cases + 1))
    assert accepted < cases


def test_the_engine_notices_each_kind_of_failure(monkeypatch):
    def crash(mutate):
        return [][0]

    def greedy(mutate):
        return bytes(engine.MOST_BYTES * 2)

    def endless(mutate):
        while True:
            pass

    for target, error in [(crash, IndexError), (greedy, MemoryError)]:
        with pytest.raises(error, match="--case 1"):
            engine.run(target, 1)
    monkeypatch.setattr(engine, "MOST_CPU_S", 0.05)
    with pytest.raises(engine.Hang):
        engine.run(endless, 1)
