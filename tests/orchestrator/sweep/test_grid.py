import pytest

from orchestrator.errors import UserError
from orchestrator.sweep.grid import load_sweep
from orchestrator.sweep.results import count_repeats


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "sweep.toml").write_text(text)
        return load_sweep(tmp_path / "sweep.toml")

    return read


def test_every_combination_is_a_run_with_paths_from_the_file(load, tmp_path):
    sweep = load("""
        scenario = {horizon = "1h", limits = {cpus = 2}}
        [grid]
        designs = ["TS", "MS"]
        Dates = [2024-01-15, "202408170000"]
        participants = ["a", ["a", "b@CISD"], []]
        limits.memory_mb = 512
    """)
    assert sweep.axes == ["design", "start", "participants", "limits.memory_mb"]
    assert len(sweep.runs) == 12
    assert [run.labels["participants"] for run in sweep.runs[:3]] == ["a", "a+b@CISD", "none"]
    scenario = sweep.runs[1].scenario
    assert (scenario.start, scenario.horizon) == ("202401150000", "1h")
    assert (scenario.limits.cpus, scenario.limits.memory_mb) == (2, 512)
    assert [entry.folder for entry in scenario.participants] == [tmp_path / "a", tmp_path / "b"]


def test_the_shared_scenario_may_be_a_file(load, tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "base.toml").write_text('participants = ["mine"]')
    (run,) = load('scenario = "inner/base.toml"\ngrid.seed = [4]').runs
    assert (run.scenario.seed, run.scenario.participants[0].folder) == (4, tmp_path / "inner" / "mine")


def test_names_outlast_a_grown_or_reordered_grid(load):
    before = {run.name for run in load('[grid]\nseed = [1]\ndesign = ["TS"]').runs}
    assert before < {run.name for run in load('[grid]\ndesign = ["MS", "TS"]\nseeds = [0, 1]').runs}


def test_folders_of_one_name_are_different_runs(load):
    assert len({run.name for run in load('grid.participants = ["old/bidder", "new/bidder"]').runs}) == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "grid: is missing"),
        ("[grid]", "grid: is empty"),
        ("grid.seed = []", "grid.seed: is empty"),
        ("grid.seed = [1]\ngrid.seeds = [2]", "grid.seeds: is given twice"),
        ("grid.seed = [1, 1]", "twice; remove the repeated value"),
        ("grid.sed = [1]", "did you mean 'seed'"),
        ("grid.seed = [-1]", "grid: seed: input should be greater"),
        ("grid.seed = [1]\nscenario.horizn = '1h'", "scenario: 'horizn' is not a setting"),
        (f"grid.seed = {list(range(200))}\ngrid.gap = {[n / 100 for n in range(60)]}", "over 10,000 runs"),
    ],
    ids=range(9),
)
def test_mistakes_are_explained(load, text, said):
    with pytest.raises(UserError, match=f"sweep.toml: .*{said}"):
        load(text)


def test_the_terminal_counts_a_teams_copies_in_a_line_up():
    assert count_repeats("mine+mine+mine+rival@City") == "mine x3+rival@City"
    assert count_repeats("none") == "none"
