"""How often a pronunciation derived from spelling is right, by the size of the lexicon.

The lexicon is CMUdict as PocketSphinx ships it, unless another is named. The test words are in no
training lexicon. With --development they are another 2,000, for choosing settings.
"""

import argparse
import gzip
import random
import time
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from phonecat.core.pack import pack
from phonecat.errors import GrammarError
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon, read_lexicon

HELD_OUT = 2000


def cmudict() -> Path:
    import pocketsphinx

    return Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict"))


def measure(lexicon: Lexicon, known: list[str], unseen: list[str]) -> str:
    start = time.process_time()
    g2p = G2P.learn({word: lexicon[word] for word in known})
    learned = time.process_time()
    g2p.pronounce(known[0])
    ready = time.process_time()
    sayable = []
    for word in unseen:
        try:
            g2p.letters(word)
        except GrammarError:
            continue
        sayable.append(word)
    guesses = g2p.pronounce_all(sayable)
    each = (time.process_time() - ready) / len(sayable)
    nearest = [
        min((Levenshtein.distance(guess, way.phones), len(way.phones)) for way in lexicon[word])
        for word, guess in zip(sayable, guesses, strict=True)
    ]
    return (
        f"| {len(known):,} | {1 - len(sayable) / len(unseen):.1%} "
        f"| {sum(errors > 0 for errors, _ in nearest) / len(nearest):.1%} "
        f"| {sum(errors for errors, _ in nearest) / sum(size for _, size in nearest):.1%} "
        f"| {learned - start:.2f} s | {ready - learned:.2f} s | {each * 1000:.2f} ms "
        f"| {len(gzip.compress(pack(g2p.to_arrays()))) / 1000:,.1f} kB |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lexicon", nargs="?", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10, 100, 1000, 10_000, 130_000])
    parser.add_argument("--development", action="store_true")
    arguments = parser.parse_args()
    lexicon = read_lexicon(arguments.lexicon or cmudict())
    words = list(lexicon)
    random.Random(0).shuffle(words)
    count = min(HELD_OUT, len(words) // 5)
    unseen = words[count : 2 * count] if arguments.development else words[:count]
    print("| words | refused | word errors | phone errors | learn | first use | a word | file |")
    print("| --- " * 8 + "|")
    for size in arguments.sizes:
        print(measure(lexicon, words[2 * count :][:size], unseen), flush=True)


if __name__ == "__main__":
    main()
