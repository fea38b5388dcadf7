"""The whole page: one file that loads nothing else."""

import base64
import hashlib
from importlib import resources

from phonecat_trainer.report import sections
from phonecat_trainer.report.markup import Markup, isolated, tag
from phonecat_trainer.report.model_facts import Usage
from phonecat_trainer.report.speech_facts import SpeechFacts
from phonecat_trainer.run import Run

_KINDS = {"phonecat": "Phone-CAT", "sgmm": "SGMM", "gmm": "GMM"}


def _asset(name: str) -> Markup:
    return Markup((resources.files("phonecat_trainer.report") / name).read_text(encoding="utf-8"))


def _permit(content: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}'"


def render_page(name: str, run: Run, speech: SpeechFacts | None) -> str:
    usage, kind = Usage.of(run), run.system.kind
    parts = {
        "sizes": ("Sizes", sections.parameters(run)),
        "likelihood": ("Likelihood by iteration", sections.likelihoods(run)),
    }
    if kind != "gmm":
        title = "Interpolation vectors" if kind == "phonecat" else "State vectors"
        parts["interpolation"] = (title, sections.interpolation(run, usage))
    parts |= {
        "classes": ("States by class", sections.class_map(run, usage, speech)),
        "speakers": ("States by speaker", sections.speaker_map(run, speech)),
        "phones": ("Phones with too little data", sections.scarce_phones(run, usage)),
        "worst": ("Worst-aligned utterances", sections.worst_aligned(speech)),
    }
    amount = f"{run.hours:.1f} hours" if run.hours >= 2 else f"{60 * run.hours:.1f} minutes"
    summary = (
        f"{_KINDS[kind]}, trained on {amount} of speech in {len(run.transcripts):,} utterances at "
        f"{run.description['sample_rate']:,} Hz. Tying: {run.options.tying}."
    )
    style, script = _asset("page.css"), _asset("page.js")
    policy = f"default-src 'none'; style-src {_permit(style)}; script-src {_permit(script)}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{name}: phonecat report"),
        tag("style", style),
    )
    main = tag(
        "main",
        tag("h1", isolated(name)),
        tag("p", summary),
        tag("nav", *(tag("a", title, href=f"#{key}") for key, (title, _) in parts.items())),
        *(tag("section", tag("h2", title), body, id=key) for key, (title, body) in parts.items()),
    )
    page = tag("html", head, tag("body", main, tag("script", script)), lang="en")
    return f"<!doctype html>\n{page}\n"
