import pytest

from benchmarks.exploits import arena


@pytest.fixture(scope="session")
def designs():
    return arena.SHORT_DESIGNS


@pytest.fixture(scope="session")
def play(addresses, designs):
    """Half an hour of the calm case under fair, `without` one of its rules if that is given."""

    def run(bidder, design, without=None, **settings):
        options = {"rulebook_options": {without: False}} if without else {}
        return arena.play(bidder, addresses, **{"design": designs[design], "horizon": "30m"} | options | settings)

    return run
