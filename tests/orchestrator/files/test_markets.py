import json

import pytest

from orchestrator.errors import UserError
from orchestrator.files.markets import clear_files, read_request
from protos.v1.clearing_pb2 import SolveOptions

REQUEST = {
    "intervals": [{"minutes": 60, "kind": "FWD"}],
    "buses": ["Zürich"],
    "renewables": [{"id": "dam", "bus": "Zürich", "max_mw": [100], "price": 12.5}],
    "fixed_loads": [{"id": "town", "bus": "Zürich", "mw": [40]}],
    "rules": {"regulation_share": 0, "spinning_multiple": 0, "non_spinning_multiple": 0, "excess_block_mw": [0]},
}
CLEAN = json.dumps(REQUEST, indent=1, ensure_ascii=False)
SAVED = {
    "clean": CLEAN.encode(),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "Windows": CLEAN.encode("cp1252"),
    "other spellings": CLEAN.replace("FWD", "fwd").replace("max_mw", "maxMw").replace("12.5", '"12.5"').encode(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_request_clears_the_same_however_it_was_saved(tmp_path, clearing, content):
    (tmp_path / "a.request.json").write_bytes(content)
    list(clear_files(clearing, [tmp_path / "a.request.json"], tmp_path, SolveOptions(), None))
    result = json.loads((tmp_path / "a.result.json").read_text())
    assert (result["lmp"], result["power"]["dam"]) == ({"Zürich": [pytest.approx(12.5)]}, [pytest.approx(40)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"buses": [],\n}', "line [12], column"),
        ("[]", "must hold one JSON object"),
        ('{"intervals": [{"minutes": "n/a"}]}', "intervals: minutes: "),
        ('{"intervals": 5}', "intervals"),
        ('{"busses": []}', 'no field named "busses"'),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_the_file_and_the_place(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(UserError, match=rf"a\.json: .*{message}"):
        read_request(tmp_path / "a.json")


def test_no_result_replaces_another(tmp_path, clearing):
    with pytest.raises(UserError, match="would replace"):
        list(clear_files(clearing, [tmp_path / "a.json", tmp_path / "a.request.json"], tmp_path, SolveOptions(), None))
