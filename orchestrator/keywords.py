"""The sandbox keywords of the ESPA-Comp participation guide (section 3.2), as `key = value` text."""

import random
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from orchestrator.clock import DAY_MINUTES, STAMP_MINUTES, format_stamp, parse_stamp
from orchestrator.errors import UserError

MAX_CHARACTERS = 20_000
MAX_HORIZON_MINUTES = 30 * DAY_MINUTES
DESIGNS = ("TS", "MS", "RHF")
UNIT_MINUTES = {"minutes": 1, "hours": 60, "days": DAY_MINUTES}
DEFAULTS = {
    "mktSpec": "TS",
    "horizon": "25",
    "horizon_type": "minutes",
    "start_date": "202302010000",
    "str_bus": "None",
}
# The guide also calls the horizon a duration, and writes some underscores as spaces.
_NAMES = {name.lower().replace("_", ""): name for name in DEFAULTS}
_NAMES |= {"duration": "horizon", "durationtype": "horizon_type"}
_KEY = re.compile(
    r"(?<![\w-])(mkt[ _-]?spec|(?:horizon|duration)[ _-]?type|start[ _-]?date|str[ _-]?bus|[a-z][\w-]{0,60})\s{0,40}=",
    re.IGNORECASE,
)
_AROUND_A_VALUE = " \t\xa0,;\"'\u2018\u2019\u201c\u201d"


@dataclass(frozen=True)
class Keywords:
    design: str
    horizon_minutes: int
    start: str
    # None is a bus chosen at random.
    bus: str | None

    def settings(self) -> dict[str, str]:
        """As a scenario spells them."""
        return {"design": self.design, "horizon": f"{self.horizon_minutes}m", "start": self.start}

    def bus_among(self, buses: Sequence[str], seed: int, source: object = "Keywords") -> str:
        if self.bus is None:
            return random.Random(seed).choice(sorted(buses))
        known = {bus.lower(): bus for bus in buses}
        if self.bus.lower() not in known:
            near = [known[bus] for bus in get_close_matches(self.bus.lower(), known) or list(known)[:40]]
            raise UserError(f"{source}: str_bus: there is no bus {self.bus[:40]!r}; try {', '.join(near)} or None.")
        return known[self.bus.lower()]


def has_keywords(text: str) -> bool:
    """Whether it uses a keyword that a TOML scenario has not."""
    starts = (_KEY.match(line.strip()) for line in text.partition("[")[0].splitlines())
    return any(match and _name(match[1]) not in (None, "horizon") for match in starts)


def parse_keywords(text: str, source: object = "Keywords") -> Keywords:
    """`source` is what a message names. Whatever is left out takes the guide's default."""
    if len(text) > MAX_CHARACTERS:
        raise UserError(f"{source}: is over {MAX_CHARACTERS:,} characters; keep only the five keywords.")
    values, lines = dict(DEFAULTS), dict[str, int]()
    for line, name, value in _pairs(text, source):
        if name in lines and value != values[name]:
            raise UserError(f"{source}: line {line}: {name} was already set on line {lines[name]}; keep one.")
        values[name], lines[name] = value, line

    def refusal(name: str, fix: str) -> UserError:
        place = f"line {lines[name]}: " if name in lines else ""
        return UserError(f"{source}: {place}{name} is {values[name][:40]!r}; {fix}.")

    if values["mktSpec"].upper() not in DESIGNS:
        raise refusal("mktSpec", "choose TS, MS or RHF")
    unit = values["horizon_type"].lower().removesuffix("s") + "s"
    if unit not in UNIT_MINUTES:
        raise refusal("horizon_type", "choose minutes, hours or days")
    if not re.fullmatch(r"[0-9]{1,9}", values["horizon"]):
        raise refusal("horizon", "give a whole number, and its unit in horizon_type")
    minutes = int(values["horizon"]) * UNIT_MINUTES[unit]
    if not STAMP_MINUTES <= minutes <= MAX_HORIZON_MINUTES or minutes % STAMP_MINUTES:
        raise refusal("horizon", f"in {unit}, that must come to between 5 minutes and 30 days, in 5-minute steps")
    try:
        minute = parse_stamp(values["start_date"])
    except ValueError:
        raise refusal("start_date", "write YYYYmmddHHMM, such as 202302010000") from None
    start = format_stamp(minute)
    if start[4:] > "12010000" or minute % STAMP_MINUTES or not "0002" <= start[:4] <= "9997":
        raise refusal(
            "start_date", "choose a 5-minute mark from YYYY01010000 to YYYY12010000, in a year from 2 to 9997"
        )
    bus = None if values["str_bus"].lower() in ("none", "") else values["str_bus"]
    return Keywords(values["mktSpec"].upper(), minutes, start, bus)


def _name(key: str) -> str | None:
    return _NAMES.get(re.sub(r"[ _-]", "", key.lower()))


def _pairs(text: str, source: object) -> Iterator[tuple[int, str, str]]:
    """A line may hold several, as the guide prints its defaults."""
    for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1):
        before, *parts = _KEY.split(line.partition("#")[0].replace("\\_", "_"))
        if before.strip(_AROUND_A_VALUE + "-"):
            raise UserError(f"{source}: line {number}: {before.strip()[:40]!r} is not key = value; fix or remove it.")
        for key, value in zip(parts[::2], parts[1::2], strict=True):
            if not (name := _name(key)):
                near = get_close_matches(key, DEFAULTS, 1)
                fix = f"did you mean {near[0]}?" if near else f"use {', '.join(DEFAULTS)}."
                raise UserError(f"{source}: line {number}: {key!r} is not a keyword; {fix}")
            yield number, name, value.strip(_AROUND_A_VALUE)
