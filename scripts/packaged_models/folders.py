"""From a trained network to the model folder that the package ships."""

import json
import math
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from aligning import OPTIONS, AlignedSpeech
from repositories import REPOSITORIES

from phonecat.core.search import SearchSettings
from phonecat.files import write_atomically
from phonecat.folder import DESCRIPTION_FILE, FIRST_ENGLISH_MODEL
from phonecat.graph.for_model import GrammarCompiler
from phonecat.graph.sources import Source
from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat_export.exporter import export
from phonecat_export.folder import write_folder
from phonecat_trainer.calibration.fitting import usual_calibration
from phonecat_trainer.calibration.settings import settings_file
from phonecat_trainer.models.network import Network
from phonecat_trainer.run import HeldOut, Run, Sources
from phonecat_trainer.stages.held_out import Tuned

Shares = Sequence[tuple[Sequence[str], float]]  # words, and the probability that they share

# The first `en`'s, from its held-out speakers. They suit the same blend of scores.
_LISTS = SearchSettings(acoustic_scale=0.08, word_penalty=-0.6, beam=18.0)
_LOOPS = replace(_LISTS, beam=9.0)
_SENTENCES = 1000  # for the bigram on which confidences are tried


def _unigram(shares: Shares) -> str:
    rows = (*shares, (["</s>"], 1 - sum(share for _, share in shares)))
    lines = [
        f"{math.log10(share / len(words)):.4f}\t{word}" for words, share in rows for word in words
    ]
    header = ["\\data\\", f"ngram 1={len(lines) + 1}", "", "\\1-grams:", "-99\t<s>"]
    return "\n".join([*header, *lines, "", "\\end\\", ""])


def _notice(with_dictionary: bool) -> str:
    """Each network began as the first `en`'s, so it carries that one's notice too."""
    first = (FIRST_ENGLISH_MODEL / "NOTICE").read_text(encoding="utf-8")
    heading, _, rest = first.partition("\n\n")
    credits = "".join(f"- {each.credit}: github.com/{each.name}\n" for each in REPOSITORIES)
    credits += "- The features of Whisper small, by OpenAI, MIT: github.com/openai/whisper\n"
    sources, mark, dictionary = rest.partition("\nIts pronunciations")
    terms = (Path(__file__).parent / "MIT.txt").read_text(encoding="utf-8")
    return f"{heading}\n\n{credits}{sources}\n{terms}{mark + dictionary if with_dictionary else ''}"


def write_model(
    speech: AlignedSpeech,
    network: Network,
    compiler: GrammarCompiler,
    default: Shares,
    facts: Mapping[str, object],
    folder: Path,
    calibration: Mapping[str, Any] | None = None,
) -> None:
    """`compiler` has the model's own words, in place of the training's. `facts` describe it.

    With changes to the usual `calibration`, nothing is fitted on the held-out speech.
    """
    system, own = replace(speech.system, network=network), compiler.pronouncer.lexicon
    listed = {
        word: own.get(word) or [Pronunciation((word,))]  # with no words of its own, it gives phones
        for words, _ in default
        for word in words
    }
    lexicon = Lexicon({**speech.language.lexicon, **listed}).to_json()
    language = replace(
        speech.language,
        sentences=speech.language.sentences[:: -(-len(speech.language.sentences) // _SENTENCES)],
        lexicon_json=lexicon,
        silence_probability=compiler.silence_probability,
    )
    sources, held = Sources("", None, None), HeldOut(system, speech.held_out_utterances)
    # As if spelled, since no rules of spelling are to be learned from these words.
    run = Run(
        system,
        language,
        _LISTS,
        True,
        speech.hours,
        OPTIONS,
        sources,
        None if calibration else held,
        {},
        tuned=Tuned(_LISTS, _LOOPS, _LOOPS),
    )
    with tempfile.TemporaryDirectory() as scratch:
        write_atomically(words := Path(scratch, "words.arpa"), _unigram(default))
        export(run, draft := Path(scratch, "model"), {"default": Source("ngram", words)})
        description = json.loads((draft / DESCRIPTION_FILE).read_bytes())
        files = {name: (draft / name).read_bytes() for name in description.pop("files")}
    if calibration:
        usual = usual_calibration(system.tying.state_count, network=True)
        files["settings.pack"] = settings_file(run.acoustics, _LISTS, replace(usual, **calibration))
    description |= {"words": len(own), "spelled": False, **facts}
    write_folder(folder, files | compiler.files(), description, lambda _: None)
    write_atomically(folder / "NOTICE", _notice(with_dictionary=not compiler.pronouncer.spells))
