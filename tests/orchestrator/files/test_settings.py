import pytest

from orchestrator.errors import UserError
from orchestrator.files.settings import parse_setting
from orchestrator.scenario import load_scenario

CLEAN = 'horizon = "6h"\nseed = 7\n[limits]\nmemory_mb = 512\n[[participants]]\nfolder = "."\nname = "Zoë"\n'
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "pasted from a page": CLEAN.replace(" ", "\xa0").encode(),
    "other spellings": CLEAN.replace("seed = 7", 'Seed = "7"').replace("memory_mb", "Memory-MB").encode(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    read = load_scenario(tmp_path / "s.toml")
    assert (read.horizon, read.seed, read.limits.memory_mb, read.participants[0].name) == ("6h", 7, 512, "Zoë")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead = 1", r"'sead' is not a setting; did you mean 'seed'\?"),
        ("[limits]\ncpus = 0", "limits.cpus: input should be greater than 0"),
        ("horizon = \u201c6h\u201d", 'line 1.*straight "quotes"'),
        ("format_version = 2", "reads version 1, not 2"),
        ("seed = " + "[" * 5000, "nested|not valid TOML"),
        ("seed = " + "9" * 5000, "endless number"),
        ("#" * 2**21, "over the limit of 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_the_file_and_the_place(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(UserError, match=rf"s\.toml: .*({message})"):
        load_scenario(tmp_path / "s.toml")


def test_a_name_in_another_code_page_is_refused_not_garbled(tmp_path):
    (tmp_path / "s.toml").write_bytes(CLEAN.replace("Zoë", "Москва").encode("cp1251"))
    with pytest.raises(UserError, match="line 7: is neither UTF-8"):
        load_scenario(tmp_path / "s.toml")


def test_a_flag_sets_a_nested_value():
    assert parse_setting("rules.excess_block_mw=[1, 2]") == {"rules": {"excess_block_mw": [1, 2]}}
    assert parse_setting("time_zone=Europe/Oslo") == {"time_zone": "Europe/Oslo"}
    with pytest.raises(UserError, match="write KEY=VALUE"):
        parse_setting("segments")
