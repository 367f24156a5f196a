"""Ctrl-C during a search, and the clock that plans its rounds."""

import signal

import pytest

from densemine.spark.interruption import catching_interruption, keeping_interrupted_searches
from densemine.spark.search_clock import SearchClock


@pytest.fixture(autouse=True)
def both_signals_interrupt():
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def test_the_first_ctrl_c_stops_the_clock_and_the_second_aborts():
    with keeping_interrupted_searches(True), catching_interruption():
        clock = SearchClock(100)
        assert clock.seconds_to_search > 0
        signal.raise_signal(signal.SIGINT)
        assert clock.seconds_to_search == 0
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize(("allowed", "number"), [(False, signal.SIGINT), (True, signal.SIGTERM)])
def test_sigterm_aborts_and_so_does_ctrl_c_where_nothing_may_be_kept(allowed, number):
    with keeping_interrupted_searches(allowed) as interruption, catching_interruption():  # noqa: SIM117
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(number)
    assert not interruption.requested


def test_the_clock_leaves_room_for_what_the_last_round_cost_beyond_its_searching(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("densemine.spark.search_clock.time.monotonic", lambda: now[0])
    clock = SearchClock(20)
    clock.begin_round(4)
    now[0] = 7
    clock.end_round()
    assert clock.seconds_to_search == 20 - 7 - 3
