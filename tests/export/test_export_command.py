import hashlib
import json

import numpy as np
import pytest
from reference import random_system

from phonecat.cli import main
from phonecat.core.graphfile import pack_graph, unpack_graph
from phonecat.core.settings import SearchSettings
from phonecat.errors import ModelError, PhonecatError
from phonecat.graph import GrammarCompiler
from phonecat.graph.sources import best_order
from phonecat.language.lexicon import Lexicon, Pronunciation
from phonecat_export import folder as model_folder
from phonecat_trainer.options import Options
from phonecat_trainer.run import Run, Sources
from phonecat_trainer.stages.language import Language

WORDS = ("ab", "ba", "cab")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    lexicon = Lexicon({word: [Pronunciation(tuple(word))] for word in WORDS})
    Run(
        system=random_system("phonecat"),
        language=Language(lexicon.to_json(), 0.3, (("ab", "ba"), ("cab", "[noise]"))),
        settings=SearchSettings(),
        spelled=False,
        hours=0.1,
        options=Options(),
        sources=Sources("corpus", "lexicon", None),
        held=None,
        history={},
    ).save(folder)
    return folder


@pytest.fixture
def export(run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(*options, output="model", status=0):
        assert main(["export", str(run), "-o", output, *options]) == status
        return capsys.readouterr().err

    return call


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def words_of(folder, name="default"):
    return unpack_graph((folder / "grammars" / f"{name}.pack").read_bytes()).words


def test_the_index_vouches_for_every_file_and_the_bytes_repeat(export, cli, run, tmp_path):
    export()
    files = contents(tmp_path / "model")
    cli("export", run, "-o", tmp_path / "again", process=True)  # so with another hash seed
    assert contents(tmp_path / "again") == files
    index = json.loads(files.pop("model.json"))
    assert {name: facts["sha256"] for name, facts in index["files"].items()} == {
        name: hashlib.sha256(content).hexdigest() for name, content in files.items()
    }
    assert words_of(tmp_path / "model") == WORDS


def test_named_grammars_equal_those_compiled_at_run_time(export, tmp_path):
    (tmp_path / "list.txt").write_text("# choices\nAB, ba!\n\nbac\n")
    (tmp_path / "rules").write_text("#JSGF V1.0;\npublic <a> = ab (ba | zed) {next};")
    (tmp_path / "more.dic").write_text("zed c c\n")
    export("--phrases", "list.txt", "--add", "menu=rules", "--lexicon", "more.dic")
    model = tmp_path / "model"
    assert words_of(model) == ("AB", "ba", "bac")
    compiler, files = GrammarCompiler.open(model), contents(model)
    listed, menu = compiler.phrases(["AB, ba!", "bac"]), compiler.jsgf_file("rules")
    assert menu.slots.slots(["ab", "zed"]) == (("next", "zed", 1, 2),)
    assert listed.slots.read(["AB", "ba"]) == ((), "AB, ba!")
    for name, compiled in (("default", listed), ("menu", menu)):
        packed = pack_graph(compiled.graph, files["acoustics.pack"], slots=compiled.slots.arrays())
        assert packed == files[f"grammars/{name}.pack"]


@pytest.mark.filterwarnings("always")
def test_words_of_a_language_model_that_the_lexicon_lacks_are_named(export, tmp_path):
    lines = "".join(f"-1 {word}\n" for word in ("</s>", "<UNK>", "AB", "abba", "xyz"))
    (tmp_path / "lm").write_text(f"\\data\\\nngram 1=5\n\\1-grams:\n{lines}\\end\\\n")
    assert "left out: abba, xyz." in export("--lm", "lm")
    assert words_of(tmp_path / "model") == ("ab",)
    assert "left out: xyz." in export("--lm", "lm", "--guess-missing")
    assert words_of(tmp_path / "model") == ("ab", "abba")
    assert "Give it with --lm" in export("--phrases", "lm", status=2)


def test_a_model_is_replaced_and_the_files_of_its_user_stay(export, tmp_path):
    export("--layout", "means")
    (tmp_path / "model" / "NOTICE").write_text("mine")
    assert (tmp_path / "model" / "means.pack").exists()
    export()
    assert (tmp_path / "model" / "NOTICE").read_text() == "mine"
    assert not (tmp_path / "model" / "means.pack").exists()
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


@pytest.mark.parametrize("name", ["model", "model/thesis.tex", "model/model.json"])
def test_what_is_not_a_model_is_left_alone(export, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"format": "layers-model"}')
    before = contents(tmp_path)
    assert "is not a phonecat model" in export(status=2)
    assert contents(tmp_path) == before


def test_a_failed_export_keeps_the_old_model(export, tmp_path, monkeypatch):
    (tmp_path / "list.txt").write_text("ab\nab q\n")
    export()
    before = contents(tmp_path)
    assert "list.txt:2: 'q' cannot be pronounced" in export("--phrases", "list.txt", status=2)
    assert "cannot name a grammar" in export("--add", "../up=list.txt", status=2)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(model_folder.os, "fsync", full_disk)
    with pytest.raises(PhonecatError, match="No space left"):
        model_folder.write_folder(tmp_path / "model", {"acoustics.pack": b""}, {}, print)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["tying.pack.gz", "lexicon.json.gz", "g2p.pack.gz"])
def test_a_damaged_file_is_named_when_a_grammar_needs_it(export, tmp_path, name):
    export()
    path = tmp_path / "model" / name
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(ModelError, match=f"{name} is cut short"):
        GrammarCompiler.open(tmp_path / "model").phrases(["bac"])


def test_the_order_rises_only_where_history_helps():
    words = [f"w{n}" for n in range(8)]
    shuffled = np.random.default_rng(0).choice(words, (200, 30)).tolist()
    assert best_order(shuffled) == 1
    assert best_order([["a", "x", "b"], ["c", "x", "d"]] * 50) == 3
