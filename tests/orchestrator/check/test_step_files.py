import json

import jsonschema
import pytest

from orchestrator.check.files import write_inputs, write_step
from orchestrator.check.rehearsal import open_rehearsal
from orchestrator.errors import UserError
from orchestrator.simulation.running import run_scenario
from orchestrator.store.reader import RunReader
from tests.needs import ROOT, SPREAD

KEEPS_ITS_INPUTS = """
for name, path in zip(("market", "resource"), sys.argv[2:]):
    Path(f"{name}_{sys.argv[1]}.json").write_bytes(Path(path).read_bytes())
"""


def validator(name):
    schema = json.loads((ROOT / "protos" / "schemas" / f"{name}.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.fixture(scope="module")
def run(quick_scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("told")
    (folder / "keeper").mkdir()
    (folder / "keeper" / "market_participant.py").write_text(
        (SPREAD / "market_participant.py").read_text() + KEEPS_ITS_INPUTS
    )
    case = str(ROOT / "examples" / "cases" / "three_towns")
    scenario = quick_scenario(case=case, start="202408171850", horizon="25m", participants=[str(folder / "keeper")])
    run_scenario(scenario, folder / "run", with_report=False)
    with RunReader(folder / "run") as reader:
        yield reader


def test_every_step_is_told_again_as_it_was_and_fits_the_schemas(run, tmp_path):
    work = run.folder / "participants" / "p00001" / "work"
    for market in run.timeline:
        paths = write_step(run, market.step, None, tmp_path)
        for path, name in zip(paths, ("market_data", "resource_data", "offer"), strict=True):
            content = json.loads(path.read_text())
            assert content == json.loads((work / path.name.replace(".sent", "")).read_text())
            validator(name).validate(content)


def test_the_inputs_command(gridarena, run, tmp_path):
    gridarena("inputs", run.folder, "--step", 2, "--participant", "keeper", "--out", tmp_path)
    assert json.loads((tmp_path / "market_2.json").read_text())["uid"] == "QRTM202408171850"


@pytest.mark.parametrize(("step", "who", "reason"), [(99, None, "steps 1 to 6"), (1, "x", r"p00001 \(keeper\)")])
def test_a_step_or_participant_that_is_not_there(run, tmp_path, step, who, reason):
    with pytest.raises(UserError, match=reason):
        write_step(run, step, who, tmp_path)


def test_the_made_up_files_are_like_a_days_real_ones(quick_scenario, tmp_path):
    rehearsal = open_rehearsal(quick_scenario(design="TS", start="202408170000", participants=["any"]))
    told = {}
    for market, _ in rehearsal.scenes():
        told[market.step] = [
            json.loads(path.read_text()) for path in write_inputs(rehearsal.request(market, 0), tmp_path)
        ]
    for step in (1, 291):
        validator("market_data").validate(told[step][0])
        validator("resource_data").validate(told[step][1])
    market, resource = told[291]
    assert (told[1][0]["history"], told[1][0]["previous"]["TSRTM"]) == (None, None)
    assert (len(market["history"]["times"]), market["previous"]["TSDAM"]["times"][0]) == (288, "202408180000")
    assert list(resource["status"]["R00229"]["degradation"]) == ["202408172355"]
    assert (len(resource["ledger"]["R00229"]["EN"]), len(resource["schedule"]["R00229"]["EN"])) == (576, 288)


@pytest.mark.parametrize(
    "change",
    [{"block_dc_mc": [2001]}, {"block_ch_mq": [1] * 11}, {"chmax": {"noon": 1}}, {"socmx": 1}, {"bid_soc": True}],
)
def test_the_offer_schema_refuses_what_would_be_repaired(run, change):
    offer = json.loads((run.folder / "participants" / "p00001" / "work" / "offer_2.json").read_text())
    assert not validator("offer").is_valid({rid: entry | change for rid, entry in offer.items()})


def test_the_schema_command(gridarena):
    assert json.loads(gridarena("schema", "market").stdout)["title"] == "market_data"
