"""The latest price of each crop in each district, from an Agmarknet CSV file."""

import csv
import io
import logging
import re
import threading
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from . import MandiError
from .tables import read_text

_COLUMNS = ("State", "District", "Commodity", "Market", "Arrival_Date", "Min_Price", "Modal_Price")
_MOST_BAD_ROWS = 0.1  # of the file; past this, the rest is not trusted either
_log = logging.getLogger("mandi")


@dataclass(frozen=True)
class Price:
    rupees: int  # the modal price of a quintal
    market: str
    day: date


class Prices:
    """Reads the file again whenever it has changed. Threads may share one."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._version = self._version_now()
        self._latest = read_prices(path)

    def latest(self, state: str, district: str, commodity: str) -> Price | None:
        # Other calls keep to the old prices meanwhile, rather than fall silent.
        if self._lock.acquire(blocking=False):
            try:
                self._refresh()
            finally:
                self._lock.release()
        return self._latest.get((plain(state), plain(district), plain(commodity)))

    def _refresh(self) -> None:
        version = self._version_now()
        if version != self._version:
            self._version = version
            try:
                self._latest = read_prices(self._path)
            except (MandiError, OSError) as error:
                _log.warning("keeping the last good prices: %s", error)

    def _version_now(self) -> tuple[int, ...] | None:
        try:
            facts = self._path.stat()
        except OSError:
            return None
        return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def plain(name: str) -> str:
    """Exports differ in letter case, spaces and punctuation."""
    return re.sub(r"_x0020_|[\s_().,/-]", "", name.casefold())


def read_prices(path: Path) -> dict[tuple[str, ...], Price]:
    """By state, district and commodity. Of several rows on the latest day, the first is kept."""
    table = csv.reader(io.StringIO(read_text(path), newline=""), strict=True)
    latest: dict[tuple[str, ...], Price] = {}
    good, faults = 0, []
    try:
        heading = [plain(name) for name in next(table, [])]
        if missing := [name for name in _COLUMNS if plain(name) not in heading]:
            raise MandiError(f"{path}:1: there is no column {missing[0]}. Give an Agmarknet CSV.")
        columns = [heading.index(plain(name)) for name in _COLUMNS]
        for row in filter(any, table):
            if len(row) < len(heading):
                raise csv.Error("the row is cut short")
            try:
                key, price = _parse(*(row[column].strip() for column in columns))
            except ValueError as error:
                faults.append(f"{path}:{table.line_num}: {error}")
                continue
            good += 1
            if key not in latest or price.day > latest[key].day:
                latest[key] = price
    except csv.Error as error:
        raise MandiError(f"{path}:{table.line_num}: {error}. Fetch the file again.") from None
    if not good or len(faults) > max(1, _MOST_BAD_ROWS * (good + len(faults))):
        cause = f"{faults[0]} (bad rows: {len(faults)})" if faults else f"{path}: it has no rows"
        raise MandiError(f"{cause}. Fetch the file again.")
    if faults:
        _log.warning("%s (bad rows left out: %d)", faults[0], len(faults))
    _log.info("%s: read %d prices", path, good)
    return latest


def _parse(
    state: str, district: str, commodity: str, market: str, arrival: str, least: str, modal: str
) -> tuple[tuple[str, ...], Price]:
    if not all((state, district, commodity, market)):
        raise ValueError("a name is missing")
    if not (parts := re.fullmatch(r"(\d\d?)[/-](\d\d?)[/-](\d{4})", arrival)):
        raise ValueError(f"the date {arrival!r} is not DD/MM/YYYY")
    day = date(int(parts[3]), int(parts[2]), int(parts[1]))
    if day > date.today() + timedelta(days=1):  # it would hide every true price
        raise ValueError(f"the date {arrival} is in the future")
    # A file that was cut off within its last number leaves a price below the minimum.
    rupees = _amount(modal)
    if rupees is None or rupees < max(1, _amount(least) or 0):
        raise ValueError(f"{modal!r} is not a possible modal price")
    return (plain(state), plain(district), plain(commodity)), Price(rupees, market, day)


def _amount(text: str) -> int | None:
    text = text.replace(",", "")
    return round(float(text)) if re.fullmatch(r"\d{1,7}(\.\d*)?", text) else None
