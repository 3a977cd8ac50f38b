"""Coverage-guided fuzzing of the readers of users' files. Anything but a result or a UserError is a fault.

python -m benchmarks.fuzz_readers tables|folder|matpower|ames|rts|pglib [SECONDS] [libFuzzer's flags]

It needs atheris. Each input is one file of a sound case, changed; its first byte says which file. Faults are printed
once for each place in the code, with the file that caused them, and the exit status is 1 if there were any.
"""

import logging
import os
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["orchestrator"]):
    from orchestrator.cases import catalogue, ercot  # noqa: F401
    from orchestrator.cases.overview import overview
    from orchestrator.errors import UserError
    from orchestrator.files.markets import read_request
    from orchestrator.files.series import read_series

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "tests" / "data"
# Files that stand alone, then folders of them.
SAMPLES = {
    "tables": [
        ROOT / "examples/cases/three_towns/actual.csv",
        *DATA.glob("faults/prices/*.csv"),
        *DATA.glob("rts_format/series/*"),
    ],
    "matpower": list(DATA.glob("faults/matpower/*.m")),
    "ames": [ROOT / "examples/ercot/three_buses.dat"],
    "pglib": [DATA / "pglib" / "two-units.json"],
}
FOLDERS = {"rts": DATA / "rts_format", "folder": DATA / "every_table"}
ODD_WORDS = ("", "0", "-1", "0.5", "1", "2", "13", "1e-300", "1e9", "1e308", "9" * 25, "NaN", "Inf", "-Inf", "x", "[]")
SLOW_SECONDS = 5


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    """Changing bytes alone seldom makes a file that gets far, so most changes are to whole words and lines."""
    chance, words = random.Random(seed), list(re.finditer(rb"[\w.+-]+", data[1:]))
    if not words or chance.random() < 0.25:
        return atheris.Mutate(data, max_size)
    if chance.random() < 0.25:
        lines = data[1:].split(b"\n")
        lines[(at := chance.randrange(len(lines))) : at + 1] = chance.choices(lines, k=chance.randrange(3))
        return (data[:1] + b"\n".join(lines))[:max_size]
    word, new = chance.choice(words), chance.choice([chance.choice(words)[0], chance.choice(ODD_WORDS).encode()])
    return (data[: word.start() + 1] + new + data[word.end() + 1 :])[:max_size]


def main(reader: str, seconds: float, flags: list[str]) -> None:
    scratch = Path(tempfile.mkdtemp(prefix="fuzz-"))
    if reader in FOLDERS:
        files = sorted(path for path in shutil.copytree(FOLDERS[reader], scratch / "case").rglob("*") if path.is_file())
    else:
        files = [Path(shutil.copy(path, scratch)) for path in sorted(SAMPLES[reader])]
    sound, faults, counts, began = [path.read_bytes() for path in files], set(), [0, 0], time.process_time()
    (corpus := scratch / "corpus").mkdir()
    for number, content in enumerate(sound):
        (corpus / str(number)).write_bytes(bytes([number]) + content)
    catalogue._warn_once = lambda _: None
    logging.disable()
    # A warning would reach the user's terminal.
    warnings.simplefilter("error", RuntimeWarning)

    def read(path: Path) -> None:
        if reader == "tables":
            series = read_series(path)
            for position in series.columns:
                series.values(position)
        elif reader == "pglib":
            read_request(path)
        else:
            overview(catalogue.load_case(str(scratch / "case" if reader in FOLDERS else path), 0, {}))

    def try_one(data: bytes) -> None:
        number = data[0] % len(files) if data else 0
        files[number].write_bytes(data[1:])
        started = time.process_time()
        try:
            counts[0] += 1
            read(files[number])
            counts[1] += 1
            if time.process_time() - started > SLOW_SECONDS:
                raise TimeoutError(f"took over {SLOW_SECONDS} s")
        except UserError:
            pass
        except Exception as error:
            place = [frame for frame in traceback.extract_tb(error.__traceback__) if str(ROOT) in frame.filename][-1]
            if (key := (place.filename, place.lineno, type(error))) not in faults:
                faults.add(key)
                kept = shutil.copy(files[number], scratch / f"fault-{len(faults)}-{files[number].name}")
                print(f"FAULT {place.filename}:{place.lineno}: {error!r:.200} ({kept})", flush=True)
        files[number].write_bytes(sound[number])
        if time.process_time() - began > seconds:
            print(
                f"{reader}: {counts[0]:,} inputs in {seconds:g} CPU-seconds, {counts[1]:,} read, {len(faults)} faults",
                flush=True,
            )
            if not faults:
                shutil.rmtree(scratch)
            os._exit(bool(faults))

    usual = ["-timeout=60", "-max_len=16384", "-verbosity=0", f"-artifact_prefix={scratch}/"]

    def mutate_near_sound(data: bytes, max_size: int, seed: int) -> bytes:
        """Changes pile up, and a file with many is refused at the first."""
        number = (data or b"0")[0] % len(files)
        return mutate(bytes([number]) + sound[number] if seed % 3 == 0 else data, max_size, seed // 3)

    atheris.Setup([sys.argv[0], *usual, *flags, str(corpus)], try_one, custom_mutator=mutate_near_sound)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]) if sys.argv[2:] else 180, sys.argv[3:])
