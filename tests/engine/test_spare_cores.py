"""A point's replications give the same bits however they are shared out, and idle cores help."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.engine import spare_cores
from fastyard.engine.spare_cores import SpareThreads, lending
from fastyard.models.station import history, kernel_state, replications
from fastyard.models.station.history import HistoryBins
from random_studies import random_study
from support import EXAMPLES, part_bytes

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
YARD = {"trains_per_day": 50, "tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}


class Elsewhere:
    """Runs a pickled copy of each share, the last first."""

    def __init__(self, count):
        self.count, self.most_shares = count, 0

    def count_shares(self, _seconds):
        return self.count

    def run(self, shares):
        self.most_shares = max(self.most_shares, len(shares))
        return [pickle.loads(pickle.dumps(share))() for share in shares[::-1]][::-1]


@pytest.fixture
def same_in_shares(monkeypatch):
    """Compares the rows, and also the histories, of which a row shows only the verdict."""
    histories, judge = [], HistoryBins.is_settled

    def keep(bins, own, count):
        histories.append(own.tobytes())
        return judge(bins, own, count)

    monkeypatch.setattr(HistoryBins, "is_settled", keep)

    def compare(model, count, **inputs):
        alone = fastyard.evaluate(model, **inputs)
        judged = histories.copy()
        with lending(cores := Elsewhere(count)):
            assert_frame_equal(fastyard.evaluate(model, **inputs), alone, check_exact=True)
        assert histories == 2 * judged
        assert cores.most_shares > 1
        return alone.row(0, named=True)

    return compare


@pytest.mark.parametrize("seed", range(24))
def test_random_studies_keep_their_bits(same_in_shares, seed):
    model, study = random_study(seed)
    sizes = {"replications": (5, 21, 16, 75)[seed % 4], "days": 7}
    same_in_shares(model, (2, 3, 16, 7, 5)[seed % 5], **study | sizes)


def test_shares_that_cut_through_the_vectorised_kernels_groups(same_in_shares):
    closed_line = {"window_start_h": 8, "window_h": 3, "profile": True}
    assert same_in_shares("station", 7, **YARD, **closed_line, replications=75)["status"] == "ok"


def test_a_history_with_fewer_batches_than_sections(same_in_shares, monkeypatch):
    monkeypatch.setattr(history, "_MOST_CELLS", 1)
    same_in_shares("station", 16, **YARD, max_wait_h=9, replications=20, days=4)


def test_a_comparison_with_records(same_in_shares):
    records = pl.read_csv(EXAMPLES / "records" / "records.csv")
    inputs = {"tracks": 3, "inspection_min": 30, "hump_min": 25, "replications": 20}
    assert same_in_shares("station", 3, records=records, **inputs)["misfit_h_se"] > 0


def test_a_closure_resumes_from_the_snapshots_of_other_shares(same_in_shares):
    example = fastyard.models.MODELS["network_sim"].example
    station = pl.read_csv(example["network"]["stations"])["station"][1]
    closure = {"focus": station, "focus_closed_h": 12, "replications": 6, "days": 8}
    assert same_in_shares("network_sim", 4, **example, **closure)["closure_wagon_hours"] > 0


def test_each_flows_percentile_pools_the_trips_of_all_shares(same_in_shares):
    example = fastyard.models.MODELS["network_sim"].example
    row = same_in_shares("network_sim", 4, **example, by_flow=True, replications=8, days=8)
    assert min(row["flow_trip_p95_h"]) > 0


def test_replications_after_one_that_runs_out_of_room_are_dropped(same_in_shares, monkeypatch):
    monkeypatch.setattr(kernel_state, "MOST_CUTS", 2000)
    jammed = {"engines": 1, "makeup_min": 60, "max_wait_h": 20, "replications": 8}
    # The break-up's time then depends on the cuts, and so the hump's load on the replications.
    assert same_in_shares("station", 4, **YARD | {"hump_min": None}, **jammed)["dwell_h"] is None


def test_a_lone_point_runs_on_both_threads_at_once(tmp_path, monkeypatch):
    study = {"model": "station", "set": YARD | {"replications": 8, "days": 4}}
    monkeypatch.setattr(spare_cores, "_LEAST_THREAD_SHARE_S", 1e-9)
    monkeypatch.setattr(spare_cores, "_SHARES_PER_THREAD", 1)
    fastyard.run(study, tmp_path / "one", workers=1)
    meeting, run_share, threads = threading.Barrier(2), replications._run_share, set()

    def meet(*arguments):
        threads.add(threading.get_ident())
        meeting.wait(30)
        return run_share(*arguments)

    monkeypatch.setattr(replications, "_run_share", meet)
    fastyard.run(study, tmp_path / "two", workers=2)
    assert len(threads) == 2
    assert part_bytes(tmp_path / "two") == part_bytes(tmp_path / "one")


def test_no_share_waits_for_a_busy_thread():
    with ThreadPoolExecutor(1) as pool:
        pool.submit((done := threading.Event()).wait, 30)
        answers = SpareThreads(pool, 2).run([partial(pow, 2, i) for i in range(4)])
        done.set()
    assert answers == [1, 2, 4, 8]


def test_brief_work_is_not_shared_and_the_rest_comes_out_even():
    counts = [SpareThreads(None, 2).count_shares(seconds) for seconds in (0.04, 0.07, 0.1, 60)]
    assert counts == [1, 2, 2, 4]
