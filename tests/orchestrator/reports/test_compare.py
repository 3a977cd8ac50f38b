import shutil

import pytest
from scipy import stats

from orchestrator.errors import UserError
from orchestrator.reports.compare import compare_runs
from orchestrator.reports.estimates import difference, estimate
from tests.needs import QUICK_DESIGN, ROOT, SPREAD

SEEDS = (1, 2, 3)
SHORT = {"start": "202408170300", "horizon": "5m"}


@pytest.fixture(scope="module")
def sweep(make_run, tmp_path_factory):
    """Two designs by three seeds. The second buys no excess reserve, and loses its value in any weather."""
    home = tmp_path_factory.mktemp("sweep")
    sparing = home / "sparing.toml"
    sparing.write_text(QUICK_DESIGN.read_text().replace('"Quick"', '"Sparing"') + "[rules]\nexcess_block_mw = [0, 0]\n")
    for name, design in (("quick", QUICK_DESIGN), ("sparing", sparing)):
        for seed in SEEDS:
            make_run(home / "runs" / f"{name}{seed}", design=str(design), seed=seed, **SHORT)
    return home


def table(comparison, title):
    (found,) = (table for table in comparison.tables() if table.title.startswith(title))
    return {row[0]: row[1:] for row in found.rows}


def test_intervals_are_students():
    these, those = {1: 10.0, 2: 22.0, 3: 31.0}, {3: 30.0, 2: 20.5, 1: 9.0}
    unpaired = {4: 1.0, 5: 2.0, 6: 4.0, 7: 3.0}
    for found, test in (
        (estimate([10, 22, 31]), stats.ttest_1samp([10, 22, 31], 0)),
        (difference(these, those), stats.ttest_rel([10, 22, 31], [9, 20.5, 30])),
        (difference(these, unpaired), stats.ttest_ind([10, 22, 31], [1, 2, 4, 3], equal_var=False)),
    ):
        assert (found.mean - found.margin, found.mean + found.margin) == pytest.approx(test.confidence_interval())
    assert not difference(these, those).is_noise
    assert difference(these, {1: 11.0, 2: 20.0, 3: 31.0}).is_noise
    assert difference({1: 2.0}, {1: 1.0}) == (1, None)


def test_a_sweep_is_pooled_by_seed(sweep):
    comparison = compare_runs([sweep])
    assert [(variant.label, tuple(variant.runs)) for variant in comparison.variants] == [
        ("Quick", SEEDS),
        ("Sparing", SEEDS),
    ]
    assert comparison.warnings == []
    rows = table(comparison, "Market surplus")
    quick, sparing = ([run.measures.adjusted_surplus / 1e6 for run in one.runs.values()] for one in comparison.variants)
    low, high = stats.ttest_rel(sparing, quick).confidence_interval()
    assert high < 0
    assert rows["Sparing \N{MINUS SIGN} Quick"][2].startswith(f"{(low + high) / 2:.3f} ± {(high - low) / 2:.3f} (-")


def test_a_difference_within_the_weather_is_called_noise(sweep, make_run, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text(QUICK_DESIGN.read_text().replace('"Quick"', '"Same"'))
    same = [make_run(design=str(other), seed=seed, **SHORT) for seed in (4, 5)]
    comparison = compare_runs([*(sweep / f"runs/quick{seed}" for seed in SEEDS), *same])
    assert table(comparison, "Market surplus")["Same \N{MINUS SIGN} Quick"][2].endswith("(noise)")
    assert "differ in seed (1, 2, 3; 4, 5)" in comparison.warnings[0]


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"seed": 2}, "seed (1; 2)"),
        ({"start": "202401161800"}, "dates (17 Aug 2024 03:00 to"),
        ({"case": str(ROOT / "examples/cases/three_towns")}, "case (wecc; three_towns)"),
    ],
)
def test_runs_that_are_not_alike_get_a_warning(sweep, make_run, change, says):
    (warning,) = compare_runs([sweep / "runs/quick1", make_run(**{"seed": 1, **SHORT} | change)]).warnings
    assert f"differ in {says}" in warning


def test_a_competition_is_set_against_its_baseline(sweep, make_run, tmp_path):
    entered = make_run(tmp_path / "entered", seed=1, participants=[str(SPREAD)], **SHORT)
    comparison = compare_runs([entered, sweep / "runs/sparing1", sweep / "runs/quick1"])
    assert [(this.label, that.label) for this, that in comparison.pairs()] == [
        ("entered", "quick1"),
        ("quick1", "sparing1"),
    ]


def test_runs_of_one_seed_stay_apart_under_names_that_differ(sweep, tmp_path):
    shutil.copytree(sweep / "runs/quick1", tmp_path / "again/quick1")
    rows = table(compare_runs([sweep / "runs/quick1", tmp_path / "again/quick1"]), "Market surplus")
    assert rows["again/quick1 \N{MINUS SIGN} runs/quick1"] == ["0.000 (0.00%)"] * 3


def test_unfinished_runs_are_flagged_or_left_out(sweep, make_run):
    whole, begun, empty = (
        sweep / "runs/quick1",
        make_run(stop_after=2, seed=1, start=SHORT["start"]),
        make_run(stop_after=1),
    )
    first, second = compare_runs([whole, begun, empty]).warnings
    assert (f"{empty} has delivered no interval" in first, f"{begun} is unfinished" in second) == (True, True)
    with pytest.raises(UserError, match="no interval yet; wait for it"):
        compare_runs([whole, empty])


def test_the_command(gridarena, sweep, tmp_path):
    shown = gridarena("compare", sweep, cwd=tmp_path).stdout
    assert all(
        text in shown for text in ("Market surplus", "Reliability", "Sparing \N{MINUS SIGN} Quick", "95% interval")
    )
    assert "Sparing" in (tmp_path / "comparison.html").read_text()
    assert "is the only run" in gridarena("compare", sweep / "runs/quick1", status=2).stderr
    assert "holds no run" in gridarena("compare", sweep, tmp_path / "absent", status=2).stderr
