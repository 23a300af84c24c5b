"""How often two standard errors of an `ok` row cover a far longer run, on random studies."""

from collections import Counter

import numpy as np

from random_studies import judge

STUDIES = 300


def test_ok_rows_agree_with_far_longer_runs(note):
    judged = [judge(seed) for seed in range(STUDIES)]
    statuses = Counter(status for _, status, _ in judged)
    misses = [np.abs(list(each.values())) for *_, each in judged if each]
    main = np.mean([each[0] <= 2 for each in misses])
    every = np.mean(np.concatenate(misses) <= 2)
    note(
        f"Of {STUDIES} random studies, {dict(statuses)}. In the `ok` rows two errors cover the "
        f"long run for {main:.1%} of the main outputs, and {every:.1%} of all those compared"
    )
    assert min(main, every) >= 0.9
    assert statuses["ok"] > 2 / 3 * STUDIES
