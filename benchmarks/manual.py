"""The manual's long examples, as typed: `python -m benchmarks.manual [PAGE ...]`. Needs `gridarena` on the PATH."""

import sys
import tempfile
import time
from pathlib import Path

from tests.manual_examples import PAGES, blocks, run_examples


def main() -> None:
    pages = sys.argv[1:] or [page for page, text in PAGES.items() if blocks(text, "bash")]
    for number, page in enumerate(pages, 1):
        print(f"{number}/{len(pages)} {page}", end="", flush=True)
        began = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            run_examples(page, "sh|bash", Path(folder))
        print(f": passed in {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()
