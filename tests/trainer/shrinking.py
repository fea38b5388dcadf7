"""Cheaper networks, for tests."""

from phonecat_trainer.stages import network


def shrink_what_no_option_reaches(patch):
    """For tests that do not ask for accuracy."""
    patch.setattr(network, "_LEAST_EPOCH_FRAMES", 10_000)
    shrink_the_noise(patch)


def shrink_the_noise(patch):
    for name in ("_BEDS", "_EVENTS", "_TONES"):
        patch.setattr(network, name, getattr(network, name)[:6])
