"""Measure a model's error rates and speed on a corpus with transcripts.

Recordings are recognised as `phonecat transcribe` does it. This command lives beside the corpus
readers, and needs none of the trainer's dependencies.
"""

import argparse
import json
import time
from pathlib import Path
from typing import Any

from phonecat.cli import USER_MISTAKE, options, tell
from phonecat.error_rates import character_errors, word_errors
from phonecat.errors import AudioError
from phonecat.files import write_atomically
from phonecat.results import Result, join_results
from phonecat_trainer.commands.noise_options import add_noise_arguments, listener
from phonecat_trainer.corpus import CorpusError, Utterance, read_corpus

Recognised = list[tuple[Utterance, Result]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpus", metavar="CORPUS", help="in any form that `phonecat train` reads")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    parser.add_argument(
        "--confusions",
        type=options.between(0, 1_000_000),
        default=10,
        metavar="N",
        help="how many of the commonest to show (default: 10)",
    )
    parser.add_argument(
        "--details", type=Path, metavar="FILE", help="write a JSON line for each utterance here"
    )
    add_noise_arguments(parser)
    options.add_profile_option(parser)
    options.add_recognition_options(parser)


def run(arguments: argparse.Namespace) -> int:
    utterances = read_corpus(arguments.corpus, split="test").utterances
    recognizer = options.open_recognizer(arguments)
    hear = listener(arguments, recognizer.sample_rate)
    recognised: Recognised = []
    seconds, started = 0.0, time.process_time()
    for utterance in utterances:
        try:
            recognised.append((utterance, join_results([*hear(recognizer, utterance)])))
            seconds += recognizer.seconds
        except AudioError as error:
            tell(f"{utterance.origin}: {error}")
    cpu_seconds = time.process_time() - started
    if not seconds or not any(utterance.words for utterance, _ in recognised):
        raise CorpusError(
            f"{arguments.corpus}: no recording with a transcript could be read, so there is "
            "nothing to score. `phonecat check` lists a corpus's problems."
        )
    report = {
        "utterances": len(recognised),
        "unreadable": len(utterances) - len(recognised),
        "seconds": round(seconds, 2),
        "real_time_factor": round(cpu_seconds / seconds, 6),
        **_accuracy(recognised, arguments.confusions),
    }
    print(json.dumps(report, ensure_ascii=False) if arguments.json else _as_text(report))
    if arguments.details:
        write_atomically(arguments.details, "".join(_detail(*pair) for pair in recognised))
    return USER_MISTAKE if report["unreadable"] else 0


def _accuracy(recognised: Recognised, confusions: int) -> dict[str, Any]:
    pairs = [(utterance.words, result.text.split()) for utterance, result in recognised]
    words, characters = word_errors(pairs), character_errors(pairs)
    return {
        "words": int(words.lengths.sum()),
        "wer": round(words.rate, 5),
        "wer_interval": [round(bound, 5) for bound in words.interval()],
        "substitutions": words.substitutions,
        "deletions": words.deletions,
        "insertions": words.insertions,
        "cer": round(characters.rate, 5),
        "cer_interval": [round(bound, 5) for bound in characters.interval()],
        "wrong_utterances": int((words.errors > 0).sum()),
        "rejected_utterances": sum(result.rejected for _, result in recognised),
        "confusions": [
            {"said": said, "heard": heard, "count": count}
            for (said, heard), count in words.confusions.most_common(confusions)
        ],
    }


def _as_text(report: dict[str, Any]) -> str:
    lines = [
        "Utterances            {utterances}, with {words} words in {seconds:.0f} s",
        "Word error rate       {wer:.2%} (95% interval {wer_interval[0]:.2%} to "
        "{wer_interval[1]:.2%})",
        "  substituted {substitutions}, deleted {deletions}, inserted {insertions}",
        "Character error rate  {cer:.2%} (95% interval {cer_interval[0]:.2%} to "
        "{cer_interval[1]:.2%})",
        "Wrong utterances      {wrong_utterances}",
        "Rejected utterances   {rejected_utterances} (scored by their best words)",
        "Real-time factor      {real_time_factor:.4f} (CPU time over audio time)",
    ]
    if report["unreadable"]:
        lines.insert(1, "Unreadable            {unreadable} more, left out of these figures")
    lines = [line.format(**report) for line in lines]
    if report["confusions"]:
        lines += ["", "Commonest confusions (said -> heard)"]
    for row in report["confusions"]:
        said, heard = row["said"] or "(nothing)", row["heard"] or "(nothing)"
        lines.append(f"{row['count']:6}  {said} -> {heard}")
    return "\n".join(lines)


def _detail(utterance: Utterance, result: Result) -> str:
    row = {
        "id": utterance.id,
        "audio": str(utterance.audio),
        "speaker": utterance.speaker,
        "said": " ".join(utterance.words),
        "heard": result.text,
        "errors": int(word_errors([(utterance.words, result.text.split())]).errors[0]),
        "confidence": round(result.confidence, 3),
        "rejected": result.rejected,
    }
    return json.dumps(row, ensure_ascii=False) + "\n"
