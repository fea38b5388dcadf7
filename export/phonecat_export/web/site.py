"""The page that `export --web` puts beside a model. The user's words reach it only as JSON."""

import base64
import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from phonecat.core.pack import unpack
from phonecat.folder import DESCRIPTION_FILE
from phonecat.graph.phrases import file_lines
from phonecat.graph.sources import Source
from phonecat.spotting.keywords import from_pack, keywords_file
from phonecat_export.contents import DEFAULT_GRAMMAR, Contents, grammar_file
from phonecat_export.folder import checksum, index_of
from phonecat_export.web.webassembly import HERE, package_files

OFFLINE_FILE = "offline.js"
MOST_HINTS = 200
_NEVER_EDITED = (".pack", ".wasm", DESCRIPTION_FILE)  # by the user, or by a host that minifies


def add_page(
    contents: Contents, sources: Mapping[str, Source], keywords: Collection[str], *, packaged: bool
) -> None:
    """`sources` and `keywords` are those that this export compiled."""
    choices = [*_grammar_choices(contents, sources), *_keyword_choices(contents)]
    if packaged and DEFAULT_GRAMMAR not in sources and (sources or keywords):
        del choices[0]  # nobody asked for the package's own words
    page = {path.name: path.read_bytes() for path in sorted((HERE / "page").glob("*.*"))}
    page |= {f"phonecat/{name}": content for name, content in package_files().items()}
    facts = {"language": contents.description.get("language"), "choices": choices}
    page["page.json"] = json.dumps(facts, indent=1).encode()

    worker = page.pop(OFFLINE_FILE)  # it holds the index's checksum, so the index cannot hold its
    sums = {name: checksum(content) for name, content in page.items()}
    contents.description["page"] = {**sums, OFFLINE_FILE: None}
    contents.files |= page
    served = contents.files | {DESCRIPTION_FILE: index_of(contents.files, contents.description)}
    contents.files[OFFLINE_FILE] = _manifest(served) + worker


def _grammar_choices(contents: Contents, sources: Mapping[str, Source]) -> Iterator[dict[str, Any]]:
    for name in sorted(contents.description["grammars"], key=DEFAULT_GRAMMAR.__ne__):
        source = sources.get(name)
        if source and source.path and source.kind == "phrases":
            yield _choice("grammar", name, "phrases", [line for _, line in file_lines(source.path)])
        else:
            words = unpack(contents.files[grammar_file(name)])["spellings"].tobytes().decode()
            sayable = [word for word in words.split("\0")[:-1] if not word.startswith("[")]
            yield _choice("grammar", name, "words", sayable)


def _keyword_choices(contents: Contents) -> Iterator[dict[str, Any]]:
    for name in contents.description.get("keywords", ()):
        content = contents.files[keywords_file(name)]
        listed = zip(from_pack(content).written, unpack(content)["sensitivities"][0], strict=True)
        # A phrase of sensitivity 0 is a decoy, and is never reported.
        yield _choice("keywords", name, "phrases", [text for text, own in listed if own != 0])


def _choice(option: str, name: str, unit: str, hints: list[str]) -> dict[str, Any]:
    shown = list(dict.fromkeys(hint.strip() for hint in hints))
    return {
        "option": option,
        "name": name,
        "unit": unit,
        "hints": shown[:MOST_HINTS],
        "more": len(shown[MOST_HINTS:]),
    }


def _manifest(served: Mapping[str, bytes]) -> bytes:
    """What offline.js saves, each file with the integrity that its download must have, if any."""
    integrity = {
        name: "sha256-" + base64.b64encode(hashlib.sha256(content).digest()).decode()
        for name, content in sorted(served.items())
        if name != "NOTICE"
    }
    files = {name: sha if name.endswith(_NEVER_EDITED) else "" for name, sha in integrity.items()}
    version = checksum(served[DESCRIPTION_FILE])[:16]
    return (
        "// Every export writes this file anew. After editing the page, change VERSION.\n"
        f'const VERSION = "{version}";\nconst FILES = {json.dumps(files, indent=2)};\n\n'
    ).encode()
