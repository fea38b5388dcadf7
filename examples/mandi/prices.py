"""The latest price of each crop in each district, from an Agmarknet CSV file."""

import itertools
import logging
import re
import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from difflib import get_close_matches
from pathlib import Path

from . import MandiError
from .sheets import plain, read_rows
from .tables import Language, spellings

_COLUMNS = ("State", "District", "Commodity", "Market", "Arrival_Date", "Min_Price", "Modal_Price")
_MOST_BAD_ROWS = 0.1  # of the file; past this, the rest is not trusted either
_MOST_VARIETIES = 3  # in one answer
_NO_VARIETY = {"", "other", "others", "faq", "average", "na"}
_EVERYDAY_VARIETIES = {"common", "local", "desi", "deshi", "medium"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_AMOUNTS = (
    r"(\d{1,3}(?:,\d\d)?,\d{3}|\d,\d{3},\d{3})(?:\.(\d*))?",  # 1,45,050.00
    r"(\d{1,3}[.\s]\d{3}),(\d\d?)",  # 1.450,50
    r"([1-9]\d?\.\d{3}|\d{1,3}\s\d{3})()",  # no quintal costs under 100, so 1.450 is 1450
    r"(\d{1,3}\s\d{3}|\d{1,7})(?:\.(\d*))?",
    r"(\d{1,7}),(\d\d?)",
)
_log = logging.getLogger("mandi")


@dataclass(frozen=True)
class Price:
    rupees: int  # the modal price of a quintal
    market: str
    day: date
    variety: str = ""  # empty where the file names none
    others: tuple["Price", ...] = ()  # of other varieties on the same day
    listed: tuple[str, ...] = field(default=(), compare=False, repr=False)  # as the file spells it


class Prices:
    """Reads the file again whenever it has changed. Threads may share one.

    Each reading warns of the names in `languages` that the file lacks.
    """

    def __init__(self, path: Path, languages: Sequence[Language] = ()) -> None:
        self._path, self._languages, self._lock = path, languages, threading.Lock()
        self._version = self._version_now()
        self._read()

    def latest(self, state: str, district: str, commodity: str) -> Price | None:
        """Each name may be several spellings, parted by |."""
        # Other calls keep to the old prices meanwhile, rather than fall silent.
        if self._lock.acquire(blocking=False):
            try:
                self._refresh()
            finally:
                self._lock.release()
        rows = self._rows
        found = [
            price for key in _keys((state, district, commodity)) for price in rows.get(key, ())
        ]
        return _answer(found) if found else None

    def _read(self) -> None:
        self._rows = read_prices(self._path)
        in_file = {prices[0].listed for prices in self._rows.values()}
        for slot, part in (("district", slice(2)), ("crop", slice(2, 3))):
            wanted = (i.listed for each in self._languages for i in each.items[slot].values())
            if absent := _absent(dict.fromkeys(wanted), {listed[part] for listed in in_file}):
                _log.warning(
                    "%s has no price for %d of the %ss: %s. If it spells one otherwise, add that "
                    "to %ss.tsv after a |.",
                    *(self._path, len(absent), slot, "; ".join(absent), slot),
                )

    def _refresh(self) -> None:
        version = self._version_now()
        if version != self._version:
            self._version = version
            try:
                self._read()
            except (MandiError, OSError) as error:
                _log.warning("keeping the last good prices: %s", error)

    def _version_now(self) -> tuple[int, ...] | None:
        try:
            facts = self._path.stat()
        except OSError:
            return None
        return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def _keys(listed: Sequence[str]) -> list[tuple[str, ...]]:
    return list(itertools.product(*(map(plain, spellings(name)) for name in listed)))


def _absent(wanted: Collection[tuple[str, ...]], in_file: set[tuple[str, ...]]) -> list[str]:
    """Each with the nearest name that the file has and the tables lack, if one is near."""
    have = {tuple(map(plain, listed)): listed[-1] for listed in sorted(in_file)}
    claimed = {key for listed in wanted for key in _keys(listed)}
    absent = []
    for listed in wanted:
        if not any(key in have for key in _keys(listed)):
            *state, name = _keys(listed)[0]
            free = {k[-1]: have[k] for k in have if k not in claimed and list(k[:-1]) == state}
            near = "".join(f" (is it {free[n]}?)" for n in get_close_matches(name, free, 1, 0.7))
            absent.append(spellings(listed[-1])[0] + near)
    return absent


def _answer(prices: list[Price]) -> Price:
    """The first row of each variety on the latest day, with the everyday ones first."""
    day = max(price.day for price in prices)
    varieties: dict[str, Price] = {}
    for price in prices:
        if price.day == day:
            varieties.setdefault(plain(price.variety), price)
    names = sorted(varieties, key=lambda name: (name not in _EVERYDAY_VARIETIES, bool(name)))
    first, *others = (varieties[name] for name in names[:_MOST_VARIETIES])
    return replace(first, others=tuple(others))


def read_prices(path: Path) -> dict[tuple[str, ...], list[Price]]:
    """The rows of the latest day, by state, district and commodity."""
    rows = read_rows(path)
    line, heading = next(rows, (1, []))
    heading = [plain(name) for name in heading]
    if missing := [name for name in _COLUMNS if plain(name) not in heading]:
        raise MandiError(f"{path}:{line}: there is no column {missing[0]}. Give an Agmarknet CSV.")
    columns = [
        heading.index(plain(name)) for name in (*_COLUMNS, "Variety") if plain(name) in heading
    ]
    latest: dict[tuple[str, ...], list[Price]] = {}
    good, faults = 0, []
    for line, row in rows:
        if len(row) < len(heading):
            raise MandiError(f"{path}:{line}: the row is cut short. Fetch the file again.")
        try:
            if any(row[len(heading) :]):  # as from a comma in a number, with no quotes
                raise ValueError("the row has more cells than the heading")
            price = _parse(*(row[column] for column in columns))
        except ValueError as error:
            faults.append(f"{path}:{line}: {error}")
            continue
        good += 1
        known = latest.setdefault(tuple(map(plain, price.listed)), [])
        if not known or price.day >= known[0].day:
            known[:] = [*(each for each in known if each.day == price.day), price]
    if not good or len(faults) > max(1, _MOST_BAD_ROWS * (good + len(faults))):
        cause = f"{faults[0]} (bad rows: {len(faults)})" if faults else f"{path}: it has no rows"
        raise MandiError(f"{cause}. Fetch the file again.")
    if faults:
        _log.warning("%s (bad rows left out: %d)", faults[0], len(faults))
    _log.info("%s: read %d prices", path, good)
    return latest


def _parse(
    state: str,
    district: str,
    commodity: str,
    market: str,
    arrival: str,
    least: str,
    modal: str,
    variety: str = "",
) -> Price:
    if not all((state, district, commodity, market)):
        raise ValueError("a name is missing")
    day = _day(arrival)
    if day > date.today() + timedelta(days=1):  # it would hide every true price
        raise ValueError(f"the date {arrival} is in the future")
    # A file that was cut off within its last number leaves a price below the minimum.
    rupees = _amount(modal)
    if rupees is None or rupees < max(1, _amount(least) or 0):
        raise ValueError(f"{modal!r} is not a possible modal price")
    # The prompt says "market" itself.
    market = re.sub(r"(?i)[\s,-]*\(?\bAPMC\)?$", "", market) or district
    if plain(variety) in (*_NO_VARIETY, plain(commodity)):
        variety = ""
    return Price(rupees, market, day, variety, listed=(state, district, commodity))


def _day(text: str) -> date:
    """With the day first, or else the year. Any time of day is ignored."""
    if parts := re.fullmatch(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)([ T]\d\d?:.*)?", text):
        return date(int(parts[1]), int(parts[2]), int(parts[3]))
    named = "|".join(_MONTHS)
    pattern = rf"(\d\d?)[/. -](?:(\d\d?)|({named})[a-z]*)[/. -](\d{{4}})( \d\d?:.*)?"
    if parts := re.fullmatch(pattern, text.lower()):
        month = int(parts[2]) if parts[2] else 1 + _MONTHS.index(parts[3])
        return date(int(parts[4]), month, int(parts[1]))
    raise ValueError(f"the date {text!r} is neither DD/MM/YYYY nor YYYY-MM-DD")


def _amount(text: str) -> int | None:
    """A comma groups digits if three end the run, and is otherwise the decimal point."""
    text = re.sub(r"(?i)^(₹|rs\.?)\s*", "", text)
    for pattern in _AMOUNTS:
        if parts := re.fullmatch(pattern, text):
            whole = re.sub(r"\D", "", parts[1])
            return round(float(f"{whole}.{parts[2] or 0}"))
    return None
