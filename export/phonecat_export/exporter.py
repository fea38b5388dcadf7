"""From a run to a model folder."""

import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phonecat.core.acoustics import Acoustics
from phonecat.core.onnx_engine import OnnxEngine
from phonecat.errors import ModelError, PhonecatError
from phonecat.folder import NETWORK_FILE, SCORER_FILE
from phonecat.graph.for_model import GrammarCompiler
from phonecat.graph.sources import Source, compile_source
from phonecat.language.g2p import G2P
from phonecat.language.lexicon import Lexicon
from phonecat.language.phones import NOISE_WORD
from phonecat.language.pronouncer import Given, Pronouncer
from phonecat_export.contents import (
    ACOUSTICS_FILE,
    DEFAULT_GRAMMAR,
    SETTINGS_FILE,
    Contents,
    check_names,
)
from phonecat_export.folder import replaceable_files, write_folder
from phonecat_export.network import network_files
from phonecat_export.scorer import scorer_files
from phonecat_trainer.calibration.fitting import calibration_of
from phonecat_trainer.calibration.settings import settings_file
from phonecat_trainer.run import Run

LAYOUTS = ("compact", "means")


def export(
    run: Run,
    folder: Path,
    grammars: Mapping[str, Source] | None = None,
    *,
    layout: str = "compact",
    pronunciations: Given | None = None,
    keywords: Mapping[str, Path] | None = None,
) -> dict[str, Any]:
    """Returns the model's description. Without a default grammar, the transcripts make one."""
    if layout not in LAYOUTS:
        raise PhonecatError(f"There is no layout '{layout}'. Choose {' or '.join(LAYOUTS)}.")
    replaceable_files(folder)  # refuse before the work, not after

    acoustics, compiler = run.acoustics, compiler_for(run, pronunciations)
    contents = packs_of_run(run, compiler, grammars or {}, keywords or {}, layout)
    files = contents.files | compiler.files() | scorer_files(acoustics.content, layout)
    files |= network_files(acoustics.content)
    write_folder(folder, files, contents.description, partial(_check_scorer, acoustics))
    return contents.description


def packs_of_run(
    run: Run,
    compiler: GrammarCompiler,
    grammars: Mapping[str, Source],
    keywords: Mapping[str, Path],
    layout: str = "compact",
) -> Contents:
    """The files that the C library reads."""
    sources = {DEFAULT_GRAMMAR: Source(), **grammars}
    check_names((*sources, *keywords))
    description = {
        **run.description,
        "layout": layout,
        "words": len(compiler.pronouncer.lexicon),
        "spelled": run.spelled,
    }
    contents = Contents({ACOUSTICS_FILE: run.acoustics.content}, description)
    for name, source in sorted(sources.items()):
        compiled = compile_source(source, compiler, run.transcripts)
        settings = None  # the model's own serve
        if run.tuned and source.kind == "ngram":
            settings = run.tuned.ngram if compiled.uses_context else run.tuned.unigram
        contents.add_grammar(name, source.kind, compiled, settings)
    for name, path in sorted(keywords.items()):
        contents.add_keywords(name, path, compiler)
    contents.files[SETTINGS_FILE] = settings_file(run.acoustics, run.settings, calibration_of(run))
    return contents


def compiler_for(run: Run, pronunciations: Given | None = None) -> GrammarCompiler:
    """With the words that the run's phones can say. `pronunciations` add to or replace them."""
    phones = run.tying.phones
    known = set(phones)
    given, refusals = Pronouncer(run.lexicon, phones, None).checked(pronunciations)
    entries = {
        word: sayable
        for word, ways in run.lexicon.items()
        if word != NOISE_WORD and (sayable := [w for w in ways if known.issuperset(w.phones)])
    }
    lexicon = Lexicon(entries | {run.lexicon.find(word) or word: given[word] for word in given})
    g2p = None if run.spelled else partial(G2P.learn, lexicon)
    pronouncer = Pronouncer(lexicon, phones, g2p, run.sources.language, refusals)
    return GrammarCompiler(run.tying, pronouncer, run.silence_probability)


def _check_scorer(acoustics: Acoustics, folder: Path) -> None:
    """ONNX Runtime must load the graphs and agree with libphonecat on a moment of noise."""
    try:
        import onnxruntime
    except ImportError:
        warnings.warn(f"ONNX Runtime is not installed, so {SCORER_FILE} is untried.", stacklevel=2)
        return
    engine = OnnxEngine(
        folder / SCORER_FILE, folder / NETWORK_FILE if acoustics.has_network else None
    )
    noise = np.random.default_rng(0).normal(0, 0.05, acoustics.sample_rate // 4)
    cepstra, bands = acoustics.analyse(noise)
    features = acoustics.features(cepstra)
    ours = acoustics.score(features)
    engine.score(features, scores := np.empty_like(ours))
    # The median, because a near tie may make the engines select different Gaussians for a frame.
    difference = np.median(np.abs(scores - ours).max(axis=1))
    if acoustics.has_network:
        ours = acoustics.log_posteriors(cepstra, bands)
        inputs = acoustics.network_inputs(cepstra, bands)
        engine.run_network(inputs, scores := np.empty((len(inputs), ours.shape[1]), "f4"), None)
        difference += np.abs(scores[acoustics.delay :] - ours).max()
    if not difference < 0.05:
        raise ModelError(
            f"ONNX Runtime {onnxruntime.__version__} scores this model differently from "
            f"libphonecat (by {difference:.3g}), so nothing was exported. Try another version."
        )
