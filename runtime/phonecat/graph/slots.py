"""Slots: which words of a result each tag of a grammar covers.

The decoding graph knows nothing of tags, so they cost the search nothing. The words that it finds
are parsed afterwards.
"""

import heapq
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from phonecat.errors import ModelError

FORMAT_VERSION = 1
EMPTY, WORD, OPEN, CLOSE, CLOSE_EMPTY = range(5)  # the last closes a tag on <NULL>
SAID, WRITTEN = 5, 6  # in a slot, the words between these give way to the text of the second
FIRST, LAST = 0, 1  # the states where every sentence starts and ends
Step = tuple[int, str, float, int]  # kind, the word or the tag, cost, target
_Place = tuple[int, int]  # words read, state


class Slot(NamedTuple):
    """`{name}` has the words it covers as its value, and `{name=value}` the value as written."""

    name: str
    value: str
    start: int  # it covers words[start:end]
    end: int


@dataclass(frozen=True, eq=False)
class SlotParser:
    steps: Sequence[Sequence[Step]]  # those that leave each state

    def slots(self, words: Sequence[str]) -> tuple[Slot, ...]:
        """From the likeliest parse, in the order that tags close. Empty if no parse fits."""
        found, opened = [], []
        written: list[str] = []
        for read, (kind, text, _, _) in self._parse(words):
            if kind == WORD:
                written.append(text)
            elif kind in (OPEN, SAID):
                opened.append((read, len(written)))
            elif kind == WRITTEN:
                written[opened.pop()[1] :] = text.split()
            elif kind in (CLOSE, CLOSE_EMPTY):
                start, first = opened.pop()
                name, fixed, value = text.partition("=")
                if start < read or written[first:] or (fixed and kind == CLOSE_EMPTY):
                    value = value.strip() if fixed else " ".join(written[first:])
                    found.append(Slot(name.strip(), value, start, read))
        return tuple(found)

    def _parse(self, words: Sequence[str]) -> list[tuple[int, Step]]:
        """Dijkstra's search. Of equal parses, the one written first wins."""
        start, goal = (0, FIRST), (len(words), LAST)
        came: dict[_Place, tuple[_Place, Step]] = {}
        queue = [(0.0, 0, start, start, (EMPTY, "", 0.0, FIRST))]
        turn = 0
        while queue and goal not in came:
            cost, _, place, before, taken = heapq.heappop(queue)
            if place in came:
                continue
            came[place] = before, taken
            read, state = place
            for step in self.steps[state]:
                kind, text, own_cost, target = step
                if kind != WORD or (read < len(words) and text == words[read]):
                    turn += 1
                    after = (read + (kind == WORD), target)
                    heapq.heappush(queue, (cost + own_cost, turn, after, place, step))
        path = []
        place = goal if goal in came else start
        while place != start:
            place, step = came[place]
            path.append((place[0], step))
        return path[::-1]

    def to_json(self) -> str:
        content = {"version": FORMAT_VERSION, "steps": self.steps}
        return json.dumps(content, ensure_ascii=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> "SlotParser":
        content = json.loads(text)
        if content["version"] > FORMAT_VERSION:
            raise ModelError("The grammar's tags were saved by a newer phonecat. Upgrade phonecat.")
        steps = [
            [(int(kind), str(text), float(cost), int(to)) for kind, text, cost, to in leaving]
            for leaving in content["steps"]
        ]
        if not steps or not all(0 <= step[3] < len(steps) for ways in steps for step in ways):
            raise ValueError("a step leads nowhere")
        return cls(steps)


def slots_file(grammar: str) -> str:
    """Where a model folder keeps the parser of a precompiled grammar that has tags."""
    return f"grammars/{grammar}.slots.json"


def read_slots(folder: Path, grammar: str) -> SlotParser | None:
    path = folder / slots_file(grammar)
    if not path.exists():
        return None
    try:
        return SlotParser.from_json(path.read_bytes())
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise ModelError(f"{path} is damaged. Copy it again, or export the model anew.") from error
