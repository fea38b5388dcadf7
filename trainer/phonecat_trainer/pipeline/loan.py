"""What a training starts from: a packaged model's network, or parts of the user's own run."""

from dataclasses import dataclass, replace
from pathlib import Path

from phonecat.core.acoustics import Acoustics
from phonecat.core.pack import Arrays, unpack
from phonecat.errors import PhonecatError
from phonecat.folder import PACKAGED_MODELS
from phonecat.graph.for_model import read_tying
from phonecat.language.phones import Tying
from phonecat_trainer.models.network import Network, output_roots
from phonecat_trainer.models.system import System
from phonecat_trainer.options import Options
from phonecat_trainer.run import Run
from phonecat_trainer.stages.lent_alignment import Lender


@dataclass(frozen=True)
class Loan:
    network: Network | None = None  # its body serves any language at any sample rate
    subspace: System | None = None  # lends its features, its UBM and its subspace
    tying: Tying | None = None  # that the network was trained with
    name: str = ""  # of the packaged model

    @property
    def lender(self) -> Lender | None:
        if not (self.network and self.tying):
            return None
        return Lender(self.network, output_roots(self.tying)[:, 0], self.name)


def packaged_acoustics(model: Path) -> Acoustics:
    return Acoustics(_packaged_arrays(model))


def lent_by(model: Path, name: str = "") -> Loan:
    """The network of a model in the package."""
    return Loan(Network.from_arrays(_packaged_arrays(model)), tying=read_tying(model)[0], name=name)


def _packaged_arrays(model: Path) -> Arrays:
    path = model / "acoustics.pack"
    try:
        return unpack(path.read_bytes(), path)
    except OSError as error:
        raise PhonecatError(
            f"{path} cannot be read ({error.strerror}). Install phonecat again, or train with "
            "`--without borrowing`."
        ) from error


def open_loans(init_from: str | None, options: Options) -> list[Loan]:
    """The choices. A run lends its network if both have one, and else its subspace model."""
    donor = Run.open(init_from).system if init_from else None
    if donor and donor.network and options.has_network:
        return [Loan(donor.network, tying=donor.tying)]
    if donor:
        _check_subspace(donor, str(init_from), options)
    if not (options.has_network and options.uses("borrowing")):
        return [Loan(subspace=donor)]
    return [replace(lent_by(path, name), subspace=donor) for name, path in PACKAGED_MODELS.items()]


def _check_subspace(donor: System, name: str, options: Options) -> None:
    rate = donor.features.analysis.sample_rate
    if "gmm" in (donor.kind, options.model):
        raise PhonecatError(
            "--init-from lends a UBM and a subspace, which a gmm model does not have. "
            "Both runs must be phonecat or sgmm."
        )
    if options.sample_rate not in (None, rate):
        raise PhonecatError(
            f"{name} works at {rate} Hz, and so must a model that starts from its subspace. "
            "Leave out --sample-rate."
        )
