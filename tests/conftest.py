"""Seeded property tests, the tests' markers and order, and the way to the data kept beside the project."""

import gc
import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from xdist.scheduler import LoadFileScheduling

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

TESTS = Path(__file__).resolve().parent
SHARED = TESTS.parents[1] / "shared"

# The longest of the tests that do not carry the mark themselves.
SLOW = {
    "stochsens._planning.power.sample_size",
    "test_a_click_moves_the_sliders_and_another_statistic_hides_the_points",
    "test_a_failed_search_is_never_called_proven",
    "test_a_large_file_on_disk",
    "test_a_local_dask_cluster",
    "test_a_million_random_pairs_come_just_under_it",
    "test_a_process_pool",
    "test_a_variable_label_beside_an_impossible_date",
    "test_a_very_large_study_has_that_sensitivity_value",
    "test_an_executor_gives_the_same_answer",
    "test_another_process_makes_the_real_bundle",
    "test_any_dialect_reads_back_equal",
    "test_at_its_benchmark_a_hidden_covariate_makes_no_finding",
    "test_closed_form_for_gamma_agrees_with_a_root_finder",
    "test_each_chart_saves_and_has_a_title_and_tooltips",
    "test_each_design_is_chosen_by_menus_and_written_as_python",
    "test_every_kind_of_file_uploads",
    "test_hard_cases_are_strict_json_that_draws",
    "test_in_the_explorer",
    "test_it_is_the_answer_of_trying_every_attribution",
    "test_limits_are_where_the_test_changes",
    "test_no_answer_or_setting_outlives_its_study",
    "test_no_law_on_a_grid_beats_the_bound",
    "test_output_survives_a_narrow_code_page",
    "test_power_where_it_is_known_exactly",
    "test_ranks_in_strata_are_scored_as_in_strata",
    "test_sample_size_finds_the_exact_answer_within_its_error",
    "test_swept_intervals_are_the_intervals",
    "test_tables_of_counts",
    "test_the_answers_are_those_of_the_release",
    "test_the_confounder_is_the_one_that_the_test_uses",
    "test_the_explorer_is_served_until_interrupted",
    "test_the_lines_reproduce_a_study_with_its_own_scoring_function",
    "test_the_literal_program_finds_nothing_better",
    "test_the_verdict_has_the_known_values_and_the_meaning_of_g",
}


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the real studies are not distributed with the project: ../shared is absent")
    return SHARED


def pytest_collection():
    """A process that runs tests imports jsonschema as the library does, which is seconds quicker."""
    from stochsens._charts.assets import import_lightly

    gc.set_threshold(20_000)
    import_lightly()


def pytest_collection_finish():
    """The modules and the tests stay to the end, so the garbage collector need not look at them again."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """A file's bytes can hold the time of day, and every worker must find the same test names."""
    return argname if isinstance(val, bytes) else None


@cache
def opens_a_browser(path):
    return path.name.startswith("test_") and "playwright" in path.read_text(encoding="utf-8")


def implied_markers(item):
    fixtures = getattr(item, "fixturenames", ())
    implied = {
        "browser": opens_a_browser(item.path) or "browser" in fixtures,
        "manual": "lesson" in fixtures,
        "packaging": "wheel" in fixtures,
        "slow": item.name.partition("[")[0] in SLOW,
        "changed": any(f"[{page}]" in item.name for page in os.environ.get("CHANGED_PAGES", "").split()),
    }
    return filter(implied.get, implied)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests, and put the longest files first, so that the workers end together."""
    rank = {}
    for item in items:
        for marker in implied_markers(item):
            item.add_marker(marker)
        marked = [bool(item.get_closest_marker(name)) for name in ("browser", "manual", "packaging", "slow")]
        rank[item.path] = min(rank.get(item.path, len(marked)), [*marked, True].index(True))
    items.sort(key=lambda item: rank[item.path])


class ByFile(LoadFileScheduling):
    """One worker takes all the tests of the manual, so that each page runs once."""

    def _split_scope(self, nodeid):
        return "tests/manual" if nodeid.startswith("tests/manual/") else super()._split_scope(nodeid)


def pytest_xdist_make_scheduler(config, log):
    return ByFile(config, log)
