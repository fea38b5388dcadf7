"""What the user may choose, and the sizes that follow from the data where they do not."""

from dataclasses import dataclass

from phonecat.errors import PhonecatError
from phonecat_trainer.engine.archive import stored

MODELS = ("phonecat", "sgmm", "gmm")
GMM_TYINGS = ("interpolate", "transforms", "none")
TYINGS = ("tree", "vectors", *GMM_TYINGS)

# What the default recipe adds to the papers', by the name that `--without` takes.
ADDITIONS = (
    "augmentation",
    "network",
    "borrowing",
    "mmi",
    "priors",
    "positions",
    "pronunciations",
    "normalisation",
    "pitch",
    "tuning",
)
NOT_WHEN_QUICK = ("augmentation", "network", "mmi", "tuning")


@stored
@dataclass(frozen=True)
class Options:
    """None leaves a value to the data."""

    model: str = "phonecat"
    sample_rate: int | None = None
    without: tuple[str, ...] = ()
    copies: int | None = None
    gmm_states: int | None = None
    gmm_gaussians: int | None = None
    states: int | None = None
    ubm_gaussians: int | None = None
    substates: int | None = None
    subspace: int | None = None
    transform_classes: int | None = None
    phone_clusters: dict[str, str] | None = None  # phone -> the name of its cluster
    mmi_iterations: int | None = None
    speaker_adaptive: bool = False
    speaker_clusters: int | None = None
    clustering: str = "states"
    cluster_selection: str = "gmm"
    cluster_merge: int = 3
    cluster_weights: str = "ratio"
    tying: str = "tree"
    divergence: float | None = None
    epochs: int | None = None

    def __post_init__(self) -> None:
        if self.tying in GMM_TYINGS and self.model != "gmm":
            raise PhonecatError(f"--tying {self.tying} makes a GMM. Add --model gmm.")
        if self.divergence is not None and self.tying != "transforms":
            raise PhonecatError("--divergence is the threshold of --tying transforms. Add that.")

    def uses(self, addition: str) -> bool:
        if addition not in ADDITIONS:
            raise ValueError(f"{addition} is not one of the recipe's additions")
        return addition not in self.without

    @property
    def has_network(self) -> bool:
        """A GMM is there to compare with, and stays plain."""
        return self.uses("network") and self.model != "gmm"
