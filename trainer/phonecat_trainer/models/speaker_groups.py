"""Two ways to cluster utterances by their speaker, with no labels (Xiang et al., 2.1)."""

import numpy as np

from phonecat_trainer.arrays import Floats, Ints, group_sums

_COVARIANCE_PRIOR = 80.0  # frames; an utterance may have fewer frames than there are features
_MEAN_PRIOR = 10.0
_STARTS, _MOST_ITERATIONS = 4, 25


def mean_and_covariance(moments: Floats, overall: Floats) -> tuple[Floats, Floats]:
    """From sums of [x; 1] [x; 1]', with a few frames like those of `overall` added."""
    smooth = moments + overall * (_COVARIANCE_PRIOR / overall[-1, -1])
    smooth = smooth / smooth[..., -1:, -1:]
    mean = smooth[..., :-1, -1]
    covariance = smooth[..., :-1, :-1] - mean[..., None] * mean[..., None, :]
    return mean, covariance + 1e-3 * np.eye(mean.shape[-1])


def cluster_online(moments: Floats, count: int) -> Ints:
    """In one pass, by the likelihood that is lost when two full Gaussians become one.

    An utterance joins the nearest cluster. If two clusters are nearer to each other than that, they
    become one and it starts a new cluster. So no threshold is needed to end with `count`.
    """
    overall = moments.sum(axis=0, dtype=np.float64)

    def spread(sums: Floats) -> Floats:
        volumes = np.linalg.slogdet(mean_and_covariance(sums, overall)[1])[1]
        cost: Floats = sums[..., -1, -1] * volumes / 2
        return cost

    clusters = moments[:count].astype(np.float64)
    labels, spreads = np.arange(len(moments)), spread(clusters)
    losses = np.array([spread(clusters + one) for one in clusters]) - spreads - spreads[:, None]
    for index in range(count, len(moments)):
        np.fill_diagonal(losses, np.inf)
        joining = spread(clusters + moments[index]) - spreads - spread(moments[index])
        kept, freed = divmod(int(losses.argmin()), count)
        if joining.min() <= losses[kept, freed]:
            changed = [int(joining.argmin())]
        else:
            changed = [freed, kept]
            clusters[kept] += clusters[freed]
            clusters[freed] = 0
            labels[:index][labels[:index] == freed] = kept
        labels[index] = changed[0]
        clusters[changed[0]] += moments[index]
        spreads[changed] = spread(clusters[changed])
        for each in changed:
            losses[each] = spread(clusters + clusters[each]) - spreads - spreads[each]
            losses[:, each] = losses[each]
    return labels


def cluster_by_states(frames: Floats, residuals: Floats, count: int) -> Ints:
    """Each cluster has one Gaussian per state. MAP of their means and assignment take turns.

    `frames`: (utterances, states). `residuals`: (utterances, states, features), the sum of those
    frames' distances from the state's mean, in standard deviations.
    """
    flat = residuals.reshape(len(frames), -1)

    def likelihoods(members: Ints, labels: Ints) -> Floats:
        """Of each utterance in each cluster, less that in the general model."""
        totals = group_sums(frames, labels, count, members) + _MEAN_PRIOR
        sums = group_sums(flat, labels, count, members).reshape(count, *residuals.shape[1:])
        means = sums / totals[..., None]
        gains: Floats = flat @ means.reshape(count, -1).T - frames @ (means**2).sum(axis=2).T / 2
        return gains

    def settle(seed: int) -> tuple[float, Ints]:
        seeds = np.random.default_rng(seed).choice(len(frames), count, replace=False)
        # A seed's likeness in the states it has spoken, since no shift at all would often win.
        labels = (flat @ flat[seeds].T / (np.linalg.norm(flat[seeds], axis=1) + 1)).argmax(axis=1)
        for _ in range(_MOST_ITERATIONS):
            gains = likelihoods(np.arange(len(frames)), labels)
            labels, last = gains.argmax(axis=1), labels
            if np.array_equal(labels, last):
                break
        return float(gains.max(axis=1).sum()), labels

    return max(map(settle, range(_STARTS)), key=lambda result: result[0])[1]
