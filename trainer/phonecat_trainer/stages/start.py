"""The subspace model that training starts from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from phonecat.errors import PhonecatError
from phonecat.language.phones import Tying
from phonecat_trainer.arrays import Ints
from phonecat_trainer.models.subspace import SubspaceModel
from phonecat_trainer.models.tree import state_roots
from phonecat_trainer.models.ubm import Ubm
from phonecat_trainer.options import Options

_LEAST_CLASS = 25  # Gaussians


def assign_clusters(tying: Tying, chosen: Mapping[str, str]) -> tuple[tuple[str, ...], Ints]:
    """The clusters' names and each state's cluster: that of its phone, wherever in a word."""
    if unknown := sorted(chosen.keys() - tying.phones):
        raise PhonecatError(
            f"--phone-clusters names {', '.join(unknown)}, which the lexicon does not use. "
            "Remove them, or spell them as the lexicon does."
        )
    of_phone = [chosen.get(phone, phone) for phone in tying.phones]
    names = tuple(dict.fromkeys(of_phone))
    return names, np.array([names.index(name) for name in of_phone])[state_roots(tying)[:, 0]]


def start_subspace(ubm: Ubm, tying: Tying, options: Options, subspace: int) -> SubspaceModel:
    gaussians, features = ubm.means.shape
    if options.model == "sgmm":
        return SubspaceModel.sgmm(ubm, tying.state_count, subspace)
    names, clusters = assign_clusters(tying, options.phone_clusters or {})
    # The most classes that keep phone-CAT smaller than an SGMM: I + Q P (D + 1) < I S.
    most = (gaussians * (subspace - 1) - 1) // (len(names) * (features + 1))
    classes = options.transform_classes or max(min(most, gaussians // _LEAST_CLASS), 1)
    return SubspaceModel.phonecat(ubm, names, clusters, ubm.partition(classes))


def borrow_subspace(donor: SubspaceModel, states: int, kind: str) -> SubspaceModel:
    """Another language's shared parameters, with every state at its average vector."""
    if kind == "phonecat" and donor.clusters is None:
        raise PhonecatError(
            "--init-from names an SGMM, which has no phone clusters to lend. "
            "Use --model sgmm, or a phone-CAT run."
        )
    return replace(
        donor,
        bounds=np.arange(states + 1),
        vectors=np.tile(donor.vectors.mean(axis=0), (states, 1)),
        substate_weights=np.ones(states),
        clusters=donor.clusters if kind == "phonecat" else None,
    )
