"""Constrained MLLR (fMLLR): the transform W = [A b] under which a speaker's frames are likeliest.

Scoring A x + b, with the Jacobian, is the same as transforming every mean and covariance. With
z = [x; 1] and frames shared among Gaussians by gamma, EM maximises

    Q(W) = count log det A + tr(W' K) - 1/2 sum_i tr(W' P_i W S_i),    K = sum gamma P mu z'.

In a subspace model P_i is a shared precision and S_i = sum gamma_i z z'. In a diagonal GMM, P_d
picks feature d and S_d = sum gamma z z' / variance_d. The row-by-row update that is usual needs
diagonal covariances, so both kinds are solved by conjugate gradients.
"""

from dataclasses import dataclass

import numpy as np

from phonecat.adaptation.gaussians import Floats, Gaussians, Ints, Shares
from phonecat.language.phones import SILENCE_STATES

SILENCE_WEIGHT = 0.1  # pauses tell of the room more than of the person
_MOST_STEPS = 60
_ENOUGH_GAIN = 1e-5  # in one step, in nats a frame


@dataclass(frozen=True)
class FmllrStats:
    count: float
    cross: Floats  # K
    squares: Floats  # S_i: (terms, features + 1, features + 1)
    moments: Floats  # sum of z z'
    precision: Floats  # sum of gamma P

    def __add__(self, other: "FmllrStats") -> "FmllrStats":
        return FmllrStats(**{name: own + vars(other)[name] for name, own in vars(self).items()})

    @classmethod
    def gather(cls, gaussians: Gaussians, features: Floats, shares: Shares) -> "FmllrStats":
        """`features` are unadapted, whatever `shares` were found on."""
        z = np.hstack([features, np.ones((len(features), 1))])[shares.frames]
        weighted = z * shares.weights[:, None]
        if gaussians.diagonal:
            precisions = gaussians.precisions[shares.owners]
            cross = (precisions * shares.means).T @ weighted
            squares = np.array([(weighted * column[:, None]).T @ z for column in precisions.T])
            precision = np.diag(squares[:, -1, -1])
        else:
            parts = gaussians.by_owner(shares.owners)
            sums = np.array([shares.means[part].T @ weighted[part] for part in parts])
            cross = (gaussians.precisions @ sums).sum(axis=0)
            squares = np.array([weighted[part].T @ z[part] for part in parts])
            precision = np.tensordot(squares[:, -1, -1], gaussians.precisions, 1)
        moments = weighted.T @ z
        return cls(float(moments[-1, -1]), cross, squares, moments, precision)


def identity(features: int) -> Floats:
    return np.eye(features, features + 1)


def transformed(features: Floats, transform: Floats) -> Floats:
    single = transform.astype(np.float32)
    adapted: Floats = features @ single[:, :-1].T + single[:, -1]
    return adapted


def frame_weights(states: Ints) -> Floats:
    """A frame with a negative state has no weight."""
    return np.select([states >= SILENCE_STATES, states >= 0], [1, SILENCE_WEIGHT])


def estimate_transform(gaussians: Gaussians, stats: FmllrStats, prior_frames: float) -> Floats:
    """Maximises Q, less `prior_frames` times half the mean squared distance that frames move.

    The distance is by the mean precision, over the frames blurred by a Gaussian of that precision.
    So a little speech makes a little change, even in directions that the speech leaves open.
    """
    transform = identity(len(stats.cross))
    if stats.count < 1:
        return transform
    precision = stats.precision / stats.count
    left = np.linalg.inv(precision)
    moments = stats.moments / stats.count + np.pad(left, (0, 1))
    right = np.linalg.inv(moments)

    def curve(matrix: Floats) -> Floats:
        if gaussians.diagonal:
            data = (matrix[:, None] @ stats.squares)[:, 0]
        else:
            data = (gaussians.precisions @ (matrix @ stats.squares)).sum(axis=0)
        curved: Floats = data + prior_frames * precision @ matrix @ moments
        return curved

    # The gradient of all but the log determinant.
    pull = stats.cross + prior_frames * precision @ transform @ moments - curve(transform)
    direction, last_scaled, last_slope = 0 * transform, 0 * transform, np.inf
    for _ in range(_MOST_STEPS):
        inverse = np.linalg.inv(transform[:, :-1])
        gradient = pull + stats.count * np.pad(inverse.T, ((0, 0), (0, 1)))
        scaled = left @ gradient @ right
        slope = float(np.vdot(gradient, scaled))
        if slope < _ENOUGH_GAIN * (stats.count + prior_frames) ** 2:
            break
        turn = max(float(np.vdot(gradient, scaled - last_scaled)) / last_slope, 0)  # Polak-Ribiere
        direction, last_scaled, last_slope = scaled + turn * direction, scaled, slope
        curved = curve(direction)
        step = _best_step(
            inverse @ direction[:, :-1],
            np.vdot(pull, direction) / stats.count,
            np.vdot(curved, direction) / stats.count,
        )
        transform, pull = transform + step * direction, pull - step * curved
    return transform


def _best_step(change: Floats, slope: float, curvature: float) -> float:
    """Maximises log det(I + s change) + slope s - curvature s^2 / 2, by damped Newton steps."""
    step = 0.0
    for _ in range(4):
        relative = np.linalg.solve(np.eye(len(change)) + step * change, change)
        rise = np.trace(relative) + slope - curvature * step
        move = rise / (curvature + max(np.vdot(relative, relative.T), 0))
        step += move / max(1, 2 * abs(move) * np.linalg.norm(relative))  # A stays invertible
    return step
