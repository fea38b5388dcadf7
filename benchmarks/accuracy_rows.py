"""The corpora and the systems that accuracy.py measures."""

from dataclasses import dataclass, replace

from phonecat_trainer.engine.archive import digest
from phonecat_trainer.options import NOT_WHEN_QUICK, Options


@dataclass(frozen=True)
class Corpus:
    key: str
    name: str
    train: str
    test: str
    lexicon: str
    grammar_kind: str
    grammar: str
    minutes: int | None = None  # train on a sample of this length


AN4 = Corpus(
    "an4", "AN4", "an4/train.tsv", "an4/test.tsv", "an4/etc/an4.dic", "ngram", "an4/etc/an4.lm"
)
GUJARATI = Corpus(
    "gujarati",
    "Gujarati",
    *(f"gujarati/{name}" for name in ("train.tsv", "test.tsv", "lexicon.txt")),
    "phrases",
    "gujarati/phrases.txt",
)
MBOSHI = Corpus(
    "mboshi",
    "Mboshi 3.7 h",
    *(f"mboshi/{name}" for name in ("train.tsv", "test.tsv", "lexicon.txt")),
    "ngram",
    "mboshi/bigram.arpa",
)
MBOSHI_HOUR = replace(MBOSHI, key="mboshi-1h", name="Mboshi 1 h", train="mboshi/train-1h.tsv")
MBOSHI_SAMPLE = replace(MBOSHI_HOUR, key="mboshi-10min", name="Mboshi 10 min", minutes=10)
MAIN = (AN4, GUJARATI, MBOSHI_HOUR, MBOSHI)
SMALL = MAIN[:3]
PAIR = (AN4, MBOSHI_HOUR)
CORPORA = (*MAIN, MBOSHI_SAMPLE)


@dataclass(frozen=True)
class Row:
    name: str
    options: Options
    corpora: tuple[Corpus, ...] = MAIN
    stage: str | None = None  # score the system as this stage left it, with the usual settings
    baseline: "Row | None" = None
    donor: "tuple[Corpus, Row] | None" = None

    @property
    def key(self) -> str:
        """Rows that train the same system share their result."""
        changed = {
            name: value
            for name, value in vars(self.options).items()
            if value != getattr(Options, name)
        }
        return digest((changed, self.stage, bool(self.donor)))[:12]


def quick(*without: str, **changes: object) -> Options:
    return Options(without=tuple(sorted((*NOT_WHEN_QUICK, *without))), **changes)  # type: ignore[arg-type]


QUICK = Row("`--quick`", quick())
DEFAULT = Row("**default recipe**", Options())
AUGMENTED = Row("+ augmentation, less the held-out speech", Options(), MAIN, "likeliest", QUICK)
DISCRIMINATIVE = Row("+ MMI", Options(), MAIN, "MMI", AUGMENTED)
FROM_NOTHING = Row("from nothing", Options(), (MBOSHI_SAMPLE,))
TREE = Row("GMM, tree", quick(model="gmm"), PAIR)
UNTIED = Row("GMM, `--tying none`", quick(model="gmm", tying="none"), PAIR)

TABLES = {
    "Models": [
        Row("monophones", quick(model="gmm"), stage="monophones"),
        Row("triphones", quick(model="gmm"), stage="triphones"),
        Row("LDA+MLLT", quick(model="gmm")),
        Row("SGMM", quick(model="sgmm")),
        *(
            Row(f"phone-CAT, Q = {q}", quick(model="phonecat", transform_classes=q))
            for q in (1, 2, 4)
        ),
        Row("default recipe, phone-CAT", Options(model="phonecat"), SMALL),
        Row("default recipe, SGMM", Options(model="sgmm")),
    ],
    "What each addition is worth": [
        QUICK,
        *(
            Row(f"`--quick --without {name}`", quick(name), SMALL, baseline=QUICK)
            for name in ("priors", "positions", "pronunciations", "normalisation", "pitch")
        ),
        AUGMENTED,
        DISCRIMINATIVE,
        Row("+ tuned search, and the held-out speech", Options(), baseline=DISCRIMINATIVE),
    ],
    "Tying and speaker clusters": [
        Row("GMM, `--tying vectors`", quick(model="gmm", tying="vectors"), PAIR, baseline=TREE),
        Row("SGMM, `--tying vectors`", quick(tying="vectors"), PAIR, baseline=QUICK),
        UNTIED,
        *(
            Row(f"GMM, `--tying {name}`", quick(model="gmm", tying=name), PAIR, baseline=UNTIED)
            for name in ("interpolate", "transforms")
        ),
        Row("`--speaker-adaptive`", quick(speaker_adaptive=True), PAIR, baseline=QUICK),
        Row("`--speaker-clusters 8`", Options(speaker_clusters=8), PAIR, baseline=DEFAULT),
    ],
    "Borrowing": [
        FROM_NOTHING,
        Row("`--init-from` AN4", Options(), (MBOSHI_SAMPLE,), None, FROM_NOTHING, (AN4, DEFAULT)),
    ],
}
