"""For tests that train a network, and do not ask for its accuracy."""

from phonecat_trainer.stages import network


def shrink_what_no_option_reaches(patch):
    """Shorter epochs and fewer clips of each kind of noise."""
    patch.setattr(network, "_LEAST_EPOCH_FRAMES", 10_000)
    for name in ("_BEDS", "_EVENTS", "_TONES"):
        patch.setattr(network, name, getattr(network, name)[:6])
