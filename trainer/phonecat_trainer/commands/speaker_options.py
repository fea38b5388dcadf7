"""`phonecat train`'s options for speaker-adaptive training and cluster-dependent models."""

import argparse

from phonecat.cli.options import between
from phonecat_trainer.options import Options

_CHOICES = {
    "clustering": (
        ("states", "online"),
        "cluster by one Gaussian per state, or in one pass by a single Gaussian",
    ),
    "cluster_selection": (
        ("gmm", "states", "gaussian"),
        "select by an adapted mixture, one Gaussian per state, or a single Gaussian",
    ),
    "cluster_weights": (("ratio", "posterior", "equal"), "of the merged clusters"),
}


def add_speaker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("speakers")
    group.add_argument(
        "--speaker-adaptive",
        action="store_true",
        help="train for use with profiles from `phonecat adapt`; needs speaker labels",
    )
    group.add_argument(
        "--speaker-clusters",
        type=between(2, 128),
        metavar="N",
        help="add N cluster-dependent models, selected at run time; needs no labels",
    )
    group.add_argument(
        "--cluster-merge",
        type=between(1, 128),
        default=Options.cluster_merge,
        metavar="N",
        help="how many of the likeliest clusters are merged (default: %(default)s)",
    )
    for name, (choices, meaning) in _CHOICES.items():
        group.add_argument(
            f"--{name.replace('_', '-')}",
            choices=choices,
            default=getattr(Options, name),
            help=f"{meaning} (default: %(default)s)",
        )
