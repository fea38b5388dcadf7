"""What the user may choose, and the sizes that follow from the data where they do not."""

from dataclasses import dataclass

from phonecat_trainer.engine.archive import stored

MODELS = ("phonecat", "sgmm", "gmm")

# What the default recipe adds to the papers', by the name that `--without` takes.
ADDITIONS = (
    "augmentation",
    "mmi",
    "priors",
    "positions",
    "pronunciations",
    "normalisation",
    "tuning",
)
NOT_WHEN_QUICK = ("augmentation", "mmi", "tuning")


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

    def uses(self, addition: str) -> bool:
        if addition not in ADDITIONS:
            raise ValueError(f"{addition} is not one of the recipe's additions")
        return addition not in self.without
