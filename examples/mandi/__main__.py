"""Answer callers with the latest market prices, over AudioSocket or on this machine."""

import argparse
import logging
import signal
import warnings
from pathlib import Path

import phonecat

from . import MandiError, run_command
from .audiosocket import Server
from .dialogue import Offer, Service
from .grammars import write_grammars
from .keeping import Keeper
from .local import open_handset
from .prices import Prices
from .tables import TABLES, read_language
from .voice import Voice

_log = logging.getLogger("mandi")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="mandi", description=__doc__)
    add = parser.add_argument
    add("models", nargs="+", metavar="LANGUAGE=MODEL", help="a folder or any, in the menu's order")
    add("--prices", type=Path, required=True, metavar="CSV", help="an Agmarknet file")
    add("--tables", type=Path, default=TABLES, metavar="FOLDER", help="names, replies and prompts")
    add("--prompts", type=Path, metavar="FOLDER", help="recordings, in a folder for each language")
    add("--keep", type=Path, metavar="FOLDER", help="save what callers say (default: do not)")
    add("--fresh-days", type=int, default=Service.fresh_days, metavar="N", help="then it is old")
    add("--confirm-below", type=float, default=Service.confirm_below, metavar="P", help="0 to 1")
    add("--barge-in", action=argparse.BooleanOptionalAction, help="default: on, unless --local")
    add("--verbose", action="store_true", help="log each reply and its confidence")
    add = parser.add_argument_group("telephone").add_argument
    add("--host", default="127.0.0.1", help="default: %(default)s")
    add("--port", type=int, default=9092, help="default: %(default)s")
    add("--lines", type=int, default=30, metavar="N", help="calls at once (default: %(default)s)")
    add("--gap", type=float, default=0.2, metavar="SECONDS", help="longer without audio is silence")
    add = parser.add_argument_group("microphone and speaker").add_argument
    add("--local", action="store_true", help="hold one call here; type digits and Enter for keys")
    add("--device", metavar="NAME", help="the microphone")
    arguments = parser.parse_args()
    ranges = {"confirm_below": (0, 1), "port": (0, 65535), "lines": (1, 1000), "gap": (0.05, 60)}
    for name, (least, most) in (ranges | {"fresh_days": (0, 365)}).items():
        if not least <= getattr(arguments, name) <= most:
            parser.error(f"give --{name.replace('_', '-')} from {least} to {most}")
    if len(arguments.models) > 9:
        parser.error("the language menu has room for nine")
    return arguments


def load_offer(choice: str, tables: Path = TABLES, prompts: Path | None = None) -> Offer:
    name, _, folder = choice.partition("=")
    if not (name and folder):
        raise MandiError(f"{choice!r} is not LANGUAGE=MODEL. Write, for example, hi=any.")
    language = read_language(name, tables)
    model = phonecat.Model(folder, language=name if folder == "any" else None)
    try:
        grammars = {key: model.compile_jsgf(text) for key, text in write_grammars(language).items()}
    except phonecat.GrammarError as error:
        raise MandiError(f"{tables}: {folder} cannot use the column {name}: {error}") from None
    recordings = prompts / name if prompts and (prompts / name).is_dir() else None
    return Offer(language, model, grammars, Voice(language, recordings))


def _serve(service: Service, arguments: argparse.Namespace) -> None:
    host, port = arguments.host, arguments.port
    try:
        server = Server((host, port), service.answer, arguments.lines, arguments.gap)
    except OSError as error:
        raise MandiError(f"cannot listen on {host}:{port} ({error}). Choose another.") from None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with server:
        try:
            print(f"listening on {host}:{server.server_address[1]}", flush=True)
            server.serve_forever()
        except KeyboardInterrupt:
            _log.info("stopping when the calls under way have ended; Ctrl-C again stops now")
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)


def _talk(service: Service, arguments: argparse.Namespace) -> None:
    with open_handset(arguments.device) as handset:
        service.answer(handset, "local")


def _start_logging(verbose: bool) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    warnings.showwarning = lambda message, *_, **__: _log.warning("%s", message)
    _log.setLevel(logging.DEBUG if verbose else logging.INFO)


def main() -> None:
    arguments = _parse_arguments()
    _start_logging(arguments.verbose)
    if arguments.prompts and not arguments.prompts.is_dir():
        raise MandiError(f"{arguments.prompts} is not a folder. Record it, or leave out --prompts.")
    offers = [load_offer(each, arguments.tables, arguments.prompts) for each in arguments.models]
    service = Service(
        prices=Prices(arguments.prices, [offer.language for offer in offers]),
        offers=offers,
        confirm_below=arguments.confirm_below,
        fresh_days=arguments.fresh_days,
        # A loudspeaker would interrupt its own prompts.
        barge_in=not arguments.local if arguments.barge_in is None else arguments.barge_in,
        keeper=Keeper(arguments.keep) if arguments.keep else None,
    )
    if arguments.local:
        _talk(service, arguments)
    else:
        _serve(service, arguments)


if __name__ == "__main__":
    run_command(main)
