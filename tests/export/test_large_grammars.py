"""Language models that do not fit, and memory that runs out."""

import random
import subprocess
import sys
import warnings

import pytest

from phonecat import GrammarError
from phonecat.cli import info, main
from phonecat.folder import BUILT_IN_MODEL
from phonecat.graph import GrammarCompiler, compiler, sources


@pytest.fixture(scope="module")
def english():
    return GrammarCompiler.open(BUILT_IN_MODEL)


@pytest.fixture(scope="module")
def compile_trigram(english):
    chance, words = random.Random(0), sorted(english.pronouncer.lexicon)[:30]
    text = [chance.choices(words, k=5) for _ in range(150)]
    return lambda: sources.compile_source(sources.Source(order=3), english, text).graph


@pytest.mark.parametrize("limit", ["phones", "states"])
def test_a_model_past_a_limit_is_pruned_to_fit_and_says_so(compile_trigram, monkeypatch, limit):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        whole = compile_trigram()
    if limit == "phones":
        monkeypatch.setattr(sources, "MAX_PHONES", 1500)
    else:
        monkeypatch.setattr(compiler, "WHOLE_ARCS", 0)
        monkeypatch.setattr(compiler, "MAX_STATES", len(whole.states) // 2)
    with pytest.warns(UserWarning, match=r"pruned from 1,\d{3} n-grams to the \d{3} "):
        pruned = compile_trigram()
    assert pruned.words == whole.words
    assert len(whole.states) / 8 < len(pruned.states) < len(whole.states) / 1.9


def test_a_vocabulary_past_the_limit_is_refused(compile_trigram, monkeypatch):
    monkeypatch.setattr(sources, "MAX_PHONES", 20)
    with pytest.raises(GrammarError, match=r"the transcripts: Spelled out.* the limit is 20\."):
        compile_trigram()


CAPPED = """
import re, resource, sys
import kaldifst, phonecat.cli.transcribe, phonecat.graph.for_model
size = int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1]) << 10
resource.setrlimit(resource.RLIMIT_AS, (size + (int(sys.argv[1]) << 20),) * 2)
sys.exit(phonecat.cli.main(sys.argv[2:]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize("megabytes", [25, 60, 120])
def test_running_out_of_memory_is_one_message(english, tmp_path, megabytes):
    chance, words = random.Random(0), sorted(english.pronouncer.lexicon)
    lines = (" ".join(chance.choices(words, k=8)) for _ in range(6000))
    (tmp_path / "phrases.txt").write_text("\n".join(lines))
    arguments = ["transcribe", "-", "-m", BUILT_IN_MODEL, "--phrases", tmp_path / "phrases.txt"]
    command = [sys.executable, "-c", CAPPED, str(megabytes), *arguments]
    done = subprocess.run(command, input="", capture_output=True, text=True, timeout=300)
    assert done.returncode == 2, done.stderr
    (message,) = done.stderr.splitlines()
    assert "memory ran out" in message.lower()


@pytest.mark.parametrize(
    "error", [MemoryError(), ImportError("a.so: failed to map segment from shared object")]
)
def test_any_command_tells_of_memory_running_out(monkeypatch, capsys, error):
    def run(_):
        raise error

    monkeypatch.setattr(info, "run", run)
    assert main(["info"]) == 2
    assert capsys.readouterr().err.startswith("phonecat: memory ran out")
    error = RuntimeError("a fault of the program's own")
    with pytest.raises(RuntimeError):
        main(["info"])
