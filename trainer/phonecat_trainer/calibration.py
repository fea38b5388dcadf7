"""Fitting confidences and rejection to speech that was held out of training."""

from phonecat.core.settings import Calibration
from phonecat_trainer.run import Run


def calibration_of(run: Run) -> Calibration:
    return Calibration()
