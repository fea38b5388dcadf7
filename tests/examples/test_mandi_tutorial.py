"""The tutorial's commands, run as they are written, but on little speech and with --quick.

Synthetic voices stand in for the microphone and the telephone.
"""

import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from datetime import date
from importlib import import_module
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mandi import __main__ as service
from mandi.espeak import RATE
from mandi.synthetic.voices import Channel, Speaker

TOP = Path(__file__).parents[2]
TUTORIAL = (TOP / "docs/tutorial.md").read_text("utf-8")
TAKES, CALLS, CORRECTED = 18, 12, 4
SHEET = Path("marathi/run/to-transcribe.tsv")


def commands():
    script = "".join(re.findall(r"(?s)```sh\n(.*?)```", TUTORIAL)).replace("\\\n", "")
    return re.findall(r'(?:[^"\n]|"[^"]*")+', script)


class Reader:
    """Does what a person who follows the tutorial does."""

    def __init__(self, cli, monkeypatch):
        self._cli, self._patch, self._rng = cli, monkeypatch, np.random.default_rng(0)
        self.heard, self.trainings, self.services = [], [], []
        monkeypatch.setattr(service, "_serve", lambda served, _: self.services.append(served))
        monkeypatch.setattr(service, "_talk", lambda served, _: self.services.append(served))
        monkeypatch.setattr(service, "_start_logging", lambda verbose: None)

    def run(self, command):
        match shlex.split(command):
            case ["make", "setup", *_]:
                pass
            case ["phonecat", "listen", *options]:
                for name in Path(options[-1]).read_text("utf-8").split():
                    self._say(name, Path("said.wav"))
                    self.heard.append((name, self._cli("transcribe", "said.wav", *options).stdout))
            case ["phonecat", "record", lines, "-o", folder]:
                for number, line in enumerate(Path(lines).read_text("utf-8").splitlines()[:TAKES]):
                    self._say(line, take := Path(folder, "speaker1", f"{number}.wav"))
                    take.with_suffix(".txt").write_text(line, "utf-8")
            case ["phonecat", "train", *options]:
                if str(SHEET) in options:
                    rows = SHEET.read_text("utf-8").splitlines(keepends=True)
                    SHEET.write_text("".join(rows[: 1 + CORRECTED]), "utf-8")
                self.trainings.append(self._cli("train", *options, "--quick", "--workers=1").stderr)
            case ["phonecat", *words]:
                self._cli(*words)
            case ["python", "-m", module, *options, ">", file]:
                Path(file).write_text(self.python(module, *options), "utf-8")
            case ["python", "-m", "examples.mandi", *options]:
                self.python("examples.mandi.__main__", *options)
            case ["python", "-m", module, *options]:
                self.python(module, *options, f"--calls={CALLS}")
            case _:
                subprocess.run(["sh", "-ec", command], check=True)

    def python(self, module, *options):
        self._patch.setattr(sys, "argv", [module, *options])
        with redirect_stdout(StringIO()) as output:
            import_module(module.removeprefix("examples.")).main()
        return output.getvalue()

    def _say(self, text, path):
        speech = np.pad(Speaker("mr", "m1").say(text, self._rng), RATE // 4)
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, Channel(self._rng, 30, len(speech) / RATE).carry(speech), RATE)


@pytest.mark.slow
def test_the_tutorial_leads_from_a_list_of_names_to_a_line_that_has_learned(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(TOP / "examples"))
    Path("marathi/tables").mkdir(parents=True)
    for name, table in re.findall(r"(?ms)^`(\w+\.tsv)`.*?```tsv\n(.*?)```", TUTORIAL):
        Path("marathi/tables", name).write_text(table, "utf-8")
    reader = Reader(cli, monkeypatch)

    for command in commands():
        reader.run(command)

    assert sum(name in text for name, text in reader.heard) >= len(reader.heard) / 2 > 0
    assert [each.offers[0].model.path.name for each in reader.services] == ["any", "any", "model"]
    assert reader.services[0].prices.latest("Maharashtra", "Pune", "Onion").day == date.today()
    first, second = reader.trainings
    assert f"{TAKES} utterances" in first and f"{TAKES + CORRECTED} utterances" in second
    assert "already transcribed" in second and SHEET.with_stem("to-transcribe-2").exists()
    learned, kept = map(float, re.search(r"Learned from (\S+) of the (\S+)", first).groups())
    assert learned > kept / 3
    # The callers that it has learned from, since a minute of speech can teach it no others.
    again = ("mr=marathi/model", "--tables=marathi/tables", f"--calls={CALLS}", "-o", "again")
    score = reader.python("examples.mandi.synthetic.calls", *again)
    right = int(re.search(r"(\d+) of \d+ calls got the right answer", score)[1])
    assert right >= CALLS / 3  # a rough model, but the keypad alone would get none
