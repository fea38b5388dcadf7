"""The Mandi dialogue and its turn-taking, with a scripted recogniser and a scripted caller."""

import re
from collections import deque
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from mandi import turns
from mandi.dialogue import Offer, Service
from mandi.grammars import write_grammars, write_whole_grammar
from mandi.keeping import Keeper
from mandi.prices import Price
from mandi.tables import read_language
from mandi.turns import SILENCE, HungUp
from mandi.voice import FRAME_BYTES
from phonecat import Result, Word
from phonecat.graph import parse_jsgf
from phonecat_trainer.untranscribed.finding import recordings_in

HINDI, TAMIL = read_language("hi"), read_language("ta")
SAYS = HINDI.prompts
INDORE, ONION, POTATO = {"district": "11"}, {"crop": "11"}, {"crop": "12"}
PIECE_FRAMES = 10
SPEECH = (50 * np.arange(160, dtype="<i2")).tobytes()


def heard(slots, confidence=1.0, rejection=None):
    words = (Word("शब्द", 0, 1, confidence),)
    return Result("शब्द", words, confidence, slots, match=1.0, rejection=rejection, end=1.0)


REJECTED = heard(POTATO, rejection="out_of_grammar")
YES, NO = heard({"confirm": "1"}), heard({"confirm": "2"})


class TextVoice:
    """Each frame holds the text of its piece."""

    def frames(self, pieces):
        for piece in pieces:
            yield from [piece.encode().ljust(FRAME_BYTES)] * PIECE_FRAMES


class Table:
    def latest(self, state, district, commodity):
        age = {"Onion": 3, "Potato": 4}.get(commodity)
        return age and Price(1450, "Mhow", date.today() - timedelta(age))


class Caller:
    """Both the line and the recogniser. A reply is a result, or keys, or None for no reply.

    It comes in the pause after a prompt, or with a time in frames as (time, reply).
    """

    echo_seconds = 0.5

    def __init__(self, replies):
        self.keys, self.played, self.speaking = deque(), [], False
        self._replies, self._quiet, self._speech, self._result = deque(replies), 0, 0, None

    def exchange(self, frame):
        assert len(frame) == FRAME_BYTES
        self.played.append("" if frame == SILENCE else frame.decode().strip())
        self._quiet = self._quiet + 1 if frame == SILENCE else 0
        self._quiet += 3 * bool(self._speech and self._quiet)  # this pause has had its reply
        timed = self._replies and isinstance(self._replies[0], tuple)
        if len(self.played) == self._replies[0][0] if timed else self._quiet == 3:
            if not self._replies:
                raise HungUp("the caller hung up")
            reply = self._replies.popleft()[1] if timed else self._replies.popleft()
            if isinstance(reply, str):
                self.keys.extend(reply)
            elif reply:
                self._result, self._speech = reply, 20
        self._speech = max(self._speech - 1, 0)
        return SPEECH if self._speech else SILENCE

    @property
    def in_background(self):
        return self._result is not None and self._result.rejection == "background"

    def accept(self, frame):
        ended, self.speaking = self.speaking and frame == SILENCE, frame != SILENCE
        return [self._result] if ended else []

    def finish(self):
        return [Result()]

    @property
    def said(self):
        before = ["", *self.played]
        return " ".join(
            now for last, now in zip(before, self.played, strict=False) if now not in (last, "")
        )


@pytest.fixture
def call(monkeypatch):
    def place(*replies, languages=(HINDI,), **options):
        caller = Caller(replies)
        monkeypatch.setattr(turns, "Recognizer", lambda *_, **__: caller)
        offers = [Offer(each, None, write_grammars(each), TextVoice()) for each in languages]
        Service(offers, Table(), **options).answer(caller, "id")
        return caller

    return place


def price_of(crop, age):
    when = date.today() - timedelta(age)
    return f"{crop} का भाव Mhow मंडी में {when.day} {HINDI.months[when.month - 1]}"


def test_one_sentence_gets_the_price_and_silence_then_ends_the_call(call):
    said = call(heard(INDORE | ONION), None).said
    assert said.startswith(f"{SAYS['welcome']} {price_of('प्याज', 3)}")
    assert said.endswith(f"1000 400 50 रुपये प्रति क्विंटल था। {SAYS['another']} {SAYS['goodbye']}")


def test_what_is_missing_is_asked_for_and_the_district_is_remembered(call):
    said = call(heard(ONION), heard(INDORE), heard(POTATO), heard({"crop": "13"})).said
    assert f"{SAYS['district']} {price_of('प्याज', 3)}" in said and SAYS["crop"] not in said
    assert f"{SAYS['old']} {price_of('आलू', 4)}" in said and said.count(SAYS["old"]) == 1
    assert "इंदौर में टमाटर का भाव उपलब्ध नहीं है।" in said


@pytest.mark.parametrize(
    ("varieties", "spoken"),
    [(["Basmati"], ["बासमती"]), (["", "Sona", "Fine"], ["अन्य", "Sona", "बारीक"])],
)
def test_each_price_is_told_with_its_variety(call, monkeypatch, varieties, spoken):
    first, *others = (
        Price(3000 + 1000 * n, "Gurugram", date.today(), name) for n, name in enumerate(varieties)
    )
    monkeypatch.setattr(Table, "latest", lambda *_: replace(first, others=tuple(others)))
    said = call(heard({"district": "39", "crop": "16"}), None).said
    told = re.findall(r"(\S+) चावल का भाव गुरुग्राम मंडी में .*? को (\d+)", said)
    assert told == [(name, str(3000 + 1000 * n)) for n, name in enumerate(spoken)]


def torn_between(*meanings):
    readings = tuple(heard(each.slots, 0.4) for each in meanings)
    return replace(readings[0], alternatives=readings)


@pytest.mark.parametrize(
    "agreement",
    [[YES], ["1"], [REJECTED, YES], [torn_between(YES, YES)], [torn_between(NO, YES), YES]],
)
def test_a_doubtful_reply_is_confirmed(call, agreement):
    said = call(heard(INDORE | ONION, 0.6), *agreement).said
    assert said.index("आपने कहा इंदौर प्याज सही है?") < said.index(price_of("प्याज", 3))


@pytest.mark.parametrize(
    "denial",
    [[NO], ["2"], [None, None], [torn_between(YES, NO), NO], [replace(YES, match=0.3), NO]],
)
def test_without_a_clear_yes_no_price_is_told(call, denial):
    said = call(heard(INDORE | POTATO, 0.6), *denial).said
    assert "रुपये" not in said and said.endswith(f"{SAYS['sorry']} {SAYS['district']}")


@pytest.mark.parametrize("denial", [NO, "2"])
def test_a_denied_reading_gives_way_to_the_next_best(call, denial):
    misheard = replace(heard(POTATO, 0.6), alternatives=(heard(POTATO, 0.6), heard(ONION, 0.3)))
    said = call(heard(INDORE), misheard, denial, misheard, YES).said
    assert said.count("आपने कहा आलू") == said.count("आपने कहा प्याज") == 1
    assert price_of("प्याज", 3) in said


@pytest.mark.parametrize(
    "again", [heard(POTATO, 0.6), replace(heard(POTATO), alternatives=(heard(ONION, 0.001),))]
)
def test_a_denied_crop_can_still_be_had_but_only_once_it_is_confirmed(call, again):
    said = call(heard(INDORE), heard(POTATO, 0.6), NO, again, YES).said
    assert said.count("आपने कहा आलू") == 2 and price_of("आलू", 4) in said


@pytest.mark.parametrize("failure", [REJECTED, None])
def test_the_keypad_takes_over_at_the_second_failure_in_a_row(call, failure):
    said = call(failure, heard(INDORE), failure, failure, "99", "11", "12", None).said
    assert said.count(SAYS["crop"]) == 2 and SAYS["district_keys"] not in said
    assert f"{SAYS['crop_keys']} प्याज के लिए 1 आलू के लिए 1 2" in said  # repeats are merged
    assert said.index(price_of("प्याज", 3)) < said.index(price_of("आलू", 4))
    assert SAYS["another"] not in said and said.endswith(SAYS["goodbye"])


def test_a_regular_caller_may_key_ahead_of_every_prompt(call):
    caller = call((1, "21111"), languages=(TAMIL, HINDI))
    assert caller.played[1] == "प्याज" and price_of("प्याज", 3) in caller.said


def test_with_no_key_the_first_language_is_used(call):
    assert call(None, None, languages=(TAMIL, HINDI)).said.endswith(TAMIL.prompts["welcome"])


def test_speech_stops_a_prompt_unless_that_is_turned_off(call):
    early = (2, heard(INDORE | ONION))
    assert call(early).played.count(SAYS["welcome"]) == 2
    assert call(early, barge_in=False).played.count(SAYS["welcome"]) == PIECE_FRAMES


def test_without_barge_in_the_echo_of_a_prompt_is_not_taken_for_a_reply(call):
    echo, reply = (PIECE_FRAMES, heard(INDORE | POTATO)), (40, heard(INDORE | ONION))
    said = call(echo, reply, barge_in=False).said
    assert "आलू" not in said and price_of("प्याज", 3) in said


def test_a_cough_only_pauses_a_prompt_and_nothing_stops_the_price(call):
    caller = call((2, REJECTED), heard(INDORE | ONION), (60, heard(POTATO)))
    assert caller.played.count(SAYS["welcome"]) == PIECE_FRAMES and SAYS["sorry"] not in caller.said
    assert caller.played[59] == "प्याज" and "" not in caller.played[59:150]


def test_faint_talk_neither_stops_a_prompt_nor_passes_for_the_reply(call):
    talk = heard(INDORE | POTATO, rejection="background")
    caller = call((2, talk), (40, talk), (90, heard(INDORE | ONION)))
    assert caller.played[:PIECE_FRAMES] == [SAYS["welcome"]] * PIECE_FRAMES
    assert "आलू" not in caller.said and price_of("प्याज", 3) in caller.said


def test_an_unclear_sound_gives_way_to_the_reply_that_follows_it(call):
    said = call((12, heard(POTATO, 0.3)), (60, heard(INDORE | ONION))).said
    assert "आलू" not in said and price_of("प्याज", 3) in said


def test_speech_that_runs_on_is_ended_before_the_next_question_s_grammar(monkeypatch):
    class RunsOn(Caller):
        """As a recogniser does, it keeps its grammar while an utterance is under way."""

        def __setattr__(self, name, value):
            if name != "grammar" or not self.speaking:
                super().__setattr__(name, value)

        def accept(self, frame):
            self.speaking = True
            return [heard({"grammar": self.grammar})]

        def finish(self):
            self.speaking = False

    caller = RunsOn([None])
    monkeypatch.setattr(turns, "Recognizer", lambda *_, **__: caller)
    talk = turns.Turns(caller, barge_in=True)
    assert [talk.ask([], None, each).slots["grammar"] for each in "ab"] == ["a", "b"]


def test_no_call_goes_on_for_ever(call):
    assert len(call(*[heard(INDORE | ONION)] * 1000).played) == 600 * 50


def test_train_finds_what_was_kept_and_a_failure_to_keep_is_not_fatal(call, tmp_path, caplog):
    call(heard(INDORE), REJECTED, None, keeper=Keeper(tmp_path))
    kept = recordings_in(tmp_path / "hi", tmp_path / "run")
    assert [each.name[:3] for each in kept] == ["id-"] * 2
    assert all(SPEECH in each.read_bytes() for each in kept)
    (tmp_path / "ta").touch()
    caller = call(heard({"district": "49"} | ONION), keeper=Keeper(tmp_path), languages=[TAMIL])
    assert "ரூபாய்" in caller.said and "was not kept" in caplog.text


@pytest.mark.parametrize("language", [HINDI, TAMIL])
def test_every_name_gives_its_own_code(language):
    grammars = write_grammars(language)
    for slot, items in language.items.items():
        parser = parse_jsgf(grammars[slot]).slots
        for code, item in items.items():
            for name in item.names:
                assert [found[:2] for found in parser.slots(name.split())] == [(slot, code)]


@pytest.mark.parametrize("language", [HINDI, TAMIL])
def test_the_whole_grammar_takes_every_kind_of_reply(language):
    parser = parse_jsgf(write_whole_grammar(language)).slots
    names = {slot: next(iter(items.values())).names[-1] for slot, items in language.items.items()}
    slots = {"both": {"crop", "district"}, "yes": {"confirm"}, "no": {"confirm"}}
    for kind, replies in language.replies.items():
        for reply in replies:
            found = parser.slots(reply.format(**names).split())
            assert {each[0] for each in found} == slots.get(kind, {kind})
