"""Dividing points among a few planes whose maximum fits their values (Magnani and Boyd 2009)."""

import math

import numpy as np

from direct_cli.arrays import Floats, Ints

MOST_ROUNDS = 8
NEAR = 2  # points for each variable that count almost alike


def piece_labels(steps: Floats, values: Floats, earlier: Ints, most_pieces: int, price: float) -> Ints:
    """For each point, the piece that it lies on. `earlier` is the last such answer, with -1 for a new point.

    A coefficient costs `price` times what it does in Schwarz's criterion.
    """
    k, n = steps.shape
    squares = (steps * steps).sum(axis=1)
    # A plane errs by the square of the distance, so near points count most.
    weights = 1 / (squares + np.sort(squares)[min(NEAR * n, k - 1)] + 1e-300)
    weights /= weights.max()
    terms = np.column_stack((np.ones(k), steps / np.sqrt(squares.mean() + 1e-300))) * weights[:, None]
    heights = weights * values / (np.abs(weights * values).max() + 1e-300)
    best = _alternate(terms, heights, np.zeros(k, np.int64), price)
    if earlier.max() > 0:
        best = min(best, _alternate(terms, heights, earlier, price), key=_cost)
    while best[1].max() + 1 < most_pieces:
        splits = _splits(terms / weights[:, None], weights, *best[1:])
        tried = [_alternate(terms, heights, labels, price) for labels in splits]
        if _cost(better := min([best, *tried], key=_cost)) >= _cost(best) - 1e-9:
            break
        best = better
    return best[1]


def _cost(found: tuple[float, Ints, Floats]) -> float:
    return found[0]


def _alternate(terms: Floats, heights: Floats, labels: Ints, price: float) -> tuple[float, Ints, Floats]:
    """Fit a plane to each piece and give each point to the highest plane, in turn. Returns cost, labels and errors."""
    k, size = terms.shape
    best = math.inf, np.zeros(k, np.int64), heights
    for _ in range(MOST_ROUNDS):
        members = labels == np.arange(labels.max() + 1)[:, None]
        if not len(members := members[members.sum(axis=1) >= size]):
            break
        own = terms.T * members[:, None]
        normals = own @ terms
        normals += 1e-12 * normals.trace(axis1=1, axis2=2)[:, None, None] * np.eye(size)
        planes = np.linalg.solve(normals, own @ heights[:, None])[:, :, 0]
        fitted = planes @ terms.T
        before, labels, errors = labels, fitted.argmax(axis=0), heights - fitted.max(axis=0)
        cost = k * math.log(errors @ errors + 1e-20) + price * len(planes) * size * math.log(k)
        if cost < best[0] and np.bincount(labels, minlength=len(planes)).min() >= size:
            best = cost, labels, errors
        if (labels == before).all():
            break
    return best


def _splits(terms: Floats, weights: Floats, labels: Ints, errors: Floats) -> list[Ints]:
    """Ways to cut a piece in two: across the direction in which its errors curve, and around its worst point."""
    found = []
    for label in range(labels.max() + 1):
        if np.count_nonzero(own := labels == label) < 2 * terms.shape[1]:
            continue
        offsets = terms[own, 1:] - np.average(terms[own, 1:], axis=0, weights=weights[own] ** 2)
        spreads, axes = np.linalg.eigh((offsets.T * weights[own]) @ offsets)
        white = offsets @ axes / np.sqrt(np.maximum(spreads, 1e-12 * spreads[-1]) + 1e-300)
        curved = np.linalg.eigh((white.T * (errors * weights)[own]) @ white)[1][:, -1]
        for heights in (white @ curved, white @ white[errors[own].argmax()]):
            split = labels.copy()
            split[np.flatnonzero(own)[heights > np.median(heights)]] = labels.max() + 1
            found.append(split)
    return found
