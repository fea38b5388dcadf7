"""A phrase list as Vosk means it: its words may come in any order, and likeliest as listed."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from phonecat.graph.acceptor import WordAcceptor

_BACK_OFF = math.log(2)  # half of the probability goes to the shorter history, as in Vosk
_START, _ANY_WORD = 0, 1

_History = tuple[str | None, ...]  # None is the start of a phrase


def loose_grammar(phrases: Sequence[Sequence[str]]) -> WordAcceptor:
    """The phrase so far backs off to its last word, and that to any word.

    Vosk has only the last two. With "call mum now" and "text mum later", its bigram finds "call mum
    later" as likely as either.
    """
    following: defaultdict[_History, Counter[str | None]] = defaultdict(Counter)  # None: the end
    for words in sorted({tuple(words) for words in phrases}):
        for at, word in enumerate((*words, None)):
            following[(None, *words[:at])][word] += 1
            following[()][word] += 1
            if at:
                following[words[at - 1 : at]][word] += 1
    states: dict[_History, int] = {(None,): _START, (): _ANY_WORD}
    for history in following:
        states.setdefault(history, len(states))

    grammar = WordAcceptor([[] for _ in states], {_START: 0.0})
    for history, counts in following.items():
        arcs, in_phrase, total = (
            grammar.arcs[states[history]],
            history[:1] == (None,),
            counts.total(),
        )
        for word, count in counts.items():
            cost = math.log(total / count) + (_BACK_OFF if history else 0)
            if word is not None:
                arcs.append((word, cost, states[(*history, word) if in_phrase else (word,)]))
            elif history:
                arcs.append((None, cost, _START))
            else:  # a step back to the start would close a circle of empty steps
                grammar.finals[_ANY_WORD] = cost
        if history:
            shorter = history[-1:] if in_phrase and len(history) > 1 else ()
            arcs.append((None, _BACK_OFF, states[shorter]))
    return grammar
