"""Random tables, written by pandas, NumPy and others, must read back as the systems that they describe."""

import pytest

from tests.support.table_writers import acceptable, judge, make_case


@pytest.mark.parametrize("first", range(0, 400, 100))
@pytest.mark.long
def test_random_tables_read_back_and_only_awkward_ones_are_refused(first, tmp_path):
    """To see a seed's file: python -m tests.benchmarks.tables --show SEED"""
    cases = {seed: make_case(seed) for seed in range(first, first + 100)}
    judged = {seed: judge(case, tmp_path) for seed, case in cases.items()}
    assert {seed: found for seed, found in judged.items() if not acceptable(cases[seed], found[0])} == {}
