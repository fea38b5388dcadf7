"""What the line asks and answers, for one caller."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from phonecat import Alternative, Grammar, Model, Result

from .grammars import YES
from .keeping import Keeper
from .prices import Price, Prices
from .sheets import plain
from .tables import Item, Language, spellings
from .turns import HungUp, Line, Turns
from .voice import Voice, day, number, prompt

_SLOTS = ("district", "crop")  # in the order that they are asked for
_TRIES, _KEYPAD_TRIES = 2, 3
_LEAST_YES_OR_NO = 0.5  # one that is less likely than this is asked for again
_log = logging.getLogger("mandi")


@dataclass(frozen=True)
class Offer:
    """All that is loaded once for one language."""

    language: Language
    model: Model
    grammars: dict[str, Grammar]
    voice: Voice


@dataclass(frozen=True)
class Service:
    offers: Sequence[Offer]
    prices: Prices
    confirm_below: float = 0.975
    fresh_days: int = 3
    barge_in: bool = True
    keeper: Keeper | None = None

    def answer(self, line: Line, call_id: str) -> None:
        try:
            _Call(self, Turns(line, barge_in=self.barge_in), call_id).run()
            _log.info("%s: said goodbye", call_id)
        except HungUp as reason:
            _log.info("%s: %s", call_id, reason)


def _confidence_in_slots(result: Result) -> float:
    """Doubt between two ways to say the same thing is no doubt about what was meant."""
    readings = result.alternatives or (result,)
    return sum(each.confidence for each in readings if each.slots == result.slots)


class _Call:
    def __init__(self, service: Service, turns: Turns, call_id: str) -> None:
        self._service, self._turns, self._id = service, turns, call_id
        self._offer = self._choose_language()
        self._language = self._offer.language
        self._failures = 0  # in a row; at _TRIES the keypad takes over for the rest of the call
        self._apology: list[str] = []  # goes before the next prompt
        self._denied: list[Mapping[str, str]] = []  # for this price

    def run(self) -> None:
        wanted = self._ask("both", "welcome") or {}
        while self._complete(wanted):
            self._tell_price(wanted)
            self._denied.clear()
            more = {} if self._failures >= _TRIES else self._ask("both", "another")
            if more is None:
                break
            wanted = {"district": wanted["district"], **more}
        self._turns.play(self._offer.voice.frames(prompt(self._language, "goodbye")))

    def _choose_language(self) -> Offer:
        offers = {str(key): offer for key, offer in enumerate(self._service.offers, 1)}
        menu = [
            frame
            for key, offer in offers.items()
            for frame in offer.voice.frames(prompt(offer.language, "language", code=[key]))
        ]
        for _ in range(_TRIES if len(offers) > 1 else 0):
            if offer := offers.get(self._turns.key(menu) or ""):
                return offer
        return offers["1"]

    def _complete(self, wanted: dict[str, str]) -> bool:
        """Asks for each slot that is empty. False if even the keypad brings no answer."""
        for slot in _SLOTS:
            while slot not in wanted:
                if self._failures < _TRIES and not self._turns.has_key:
                    wanted |= self._ask(slot, slot) or {}
                elif code := self._key_in(slot):
                    wanted[slot] = code
                else:
                    return False
        return True

    def _ask(self, question: str, prompt_key: str) -> dict[str, str] | None:
        """The codes that were understood, which may be none. None for silence."""
        result = self._listen(question, prompt(self._language, prompt_key))
        if result is None:
            return {}
        if reading := self._understand(result):
            self._failures = 0
            return dict(reading.slots)
        self._failures += 1
        self._apology = prompt(self._language, "sorry")
        return {} if result.words else None

    def _understand(self, result: Result) -> Alternative | None:
        """A reading that is beyond doubt, or that the caller has confirmed."""
        if result.rejected or not result.slots:
            return None
        is_sure = result.confidence * result.match >= self._service.confirm_below
        if is_sure and result.slots not in self._denied:
            return result
        # A voice that was misheard once is apt to be misheard in the same way again.
        readings = [result] if is_sure else [result, *result.alternatives]
        new = (each for each in readings if each.slots and each.slots not in self._denied)
        reading = next(new, result)
        return reading if self._confirm(reading) else None

    def _confirm(self, doubtful: Alternative) -> bool:
        names = [self._name(slot, code) for slot, code in doubtful.slots.items()]
        for _ in range(_TRIES):
            result = self._listen("confirm", prompt(self._language, "confirm", names=names))
            if result is None:
                answer = self._turns.key()
            elif (
                not result.rejected
                and _confidence_in_slots(result) * result.match >= _LEAST_YES_OR_NO
            ):
                answer = result.slots.get("confirm")
            else:
                continue
            if answer != YES:
                self._denied.append(doubtful.slots)
            return answer == YES
        return False

    def _listen(self, question: str, pieces: list[str]) -> Result | None:
        offer, keeper = self._offer, self._service.keeper
        result = self._turns.ask(self._audio(pieces), offer.model, offer.grammars[question])
        if result is not None:
            note = f"{result.rejection or 'accepted'} {result.confidence:.3f} {result.match:.3f}"
            _log.debug("%s: %s? %r %s", self._id, question, result.text, note)
            if keeper and result.words:
                keeper.keep(self._language.name, self._id, self._turns.recording(result))
        return result

    def _key_in(self, slot: str) -> str | None:
        """Reads out every code, until the caller starts to press one."""
        items, menu = self._language.items[slot], prompt(self._language, f"{slot}_keys")
        for code, item in items.items():
            menu += prompt(self._language, "choice", name=item.names[:1], code=list(code))
        for _ in range(_KEYPAD_TRIES):
            code = self._turns.key(self._audio(menu)) or ""
            if not code:
                break
            while code not in items and len(code) < max(map(len, items)):
                code += self._turns.key() or "?"
            if code in items:
                self._apology = []
                return code
            self._turns.forget_keys()
            self._apology = prompt(self._language, "sorry")
        return None

    def _tell_price(self, wanted: dict[str, str]) -> None:
        language, today = self._language, date.today()
        district, crop = (language.items[slot][wanted[slot]] for slot in _SLOTS)
        price = self._service.prices.latest(*district.listed, *crop.listed)
        _log.info("%s: %s in %s: %s", self._id, crop.listed[-1], district.listed[-1], price)
        if price is None:
            pieces = prompt(language, "missing", district=district.names[:1], crop=crop.names[:1])
        else:
            each = (price, *price.others)
            pieces = [
                piece for one in each for piece in self._quote(one, district, crop, len(each))
            ]
            if (today - price.day).days > self._service.fresh_days:
                pieces = prompt(language, "old") + pieces  # first, since callers hang up early
        # A passing horn must not cut off the one thing that the caller rang for.
        self._turns.play(self._audio(pieces))

    def _quote(self, price: Price, district: Item, crop: Item, varieties: int) -> list[str]:
        """A variety is named, since Basmati's price is not the price of rice."""
        language = self._language
        variety = price.variety or ("Other" if varieties > 1 else "")
        in_town = plain(price.market) in map(plain, spellings(district.listed[-1]))
        return prompt(
            language,
            "price",
            crop=[language.varieties.get(plain(variety), variety), crop.names[0]],
            market=district.names[:1] if in_town else [price.market],
            date=day(language, price.day, date.today()),
            rupees=number(price.rupees),
        )

    def _name(self, slot: str, code: str) -> str:
        return self._language.items[slot][code].names[0]

    def _audio(self, pieces: list[str]) -> Iterator[bytes]:
        apology, self._apology = self._apology, []
        return self._offer.voice.frames(apology + pieces)
