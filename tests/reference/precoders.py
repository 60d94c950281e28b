"""Selections and linear precoders (docs/rivals.md), on the estimate H."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np


@dataclass
class Known:
    """What the base station knows in a slot."""

    H: np.ndarray
    gain: np.ndarray
    noise: np.ndarray
    power: float
    weights: np.ndarray  # users.weights times the fairness weight
    eligible: list
    eavesdroppers: np.ndarray  # the estimates of the known ones
    eavesdropper_gain: np.ndarray


def sinr(H, V, noise):
    received = np.abs(H.T @ V) ** 2
    return received.diagonal() / (noise + (received * (1 - np.eye(len(received)))).sum(axis=1))


def weighted_rate(known, V):
    return known.weights @ np.log2(1 + sinr(known.H, V, known.noise))


def water_fill(snr, weights):
    """The shares p of the power that maximise Σ w log(1 + p · snr)."""
    on = np.ones(snr.size, bool)
    while True:
        shares = on * (weights * (1 + np.sum(1 / snr[on])) / weights[on].sum() - 1 / snr)
        if shares.min() >= 0:
            return shares
        on &= shares > 0


def linear(table, known, users):
    """MRT, ZF or RZF on these users. WMMSE starts from RZF."""
    V, users, n = np.zeros_like(known.H), list(users), len(users)
    if not users:
        return V
    H, noise = known.H[:, users], known.noise[users]
    beams = H.conj()
    if table["type"] != "mrt":
        ridge = np.diag(n * noise / known.power) * (table["type"] != "zf")
        beams = beams @ np.linalg.inv(H.T @ H.conj() + ridge)
    beams, shares = beams / np.linalg.norm(beams, axis=0), np.full(n, 1 / n)
    if table.get("power_allocation") == "water_filling":
        snr = known.power * np.abs(np.diag(H.T @ beams)) ** 2 / noise
        shares = water_fill(snr, known.weights[users])
    V[:, users] = beams * np.sqrt(known.power * shares)
    return V


def wmmse_step(known, V):
    """One iteration of Shi, Razaviyayn, Luo and He (2011), in the form of Christensen et al."""
    G = known.H.T @ V
    receiver = G.diagonal() / (known.noise + np.sum(np.abs(G) ** 2, axis=1))
    weight = known.weights * (1 + sinr(known.H, V, known.noise))
    q = weight * np.abs(receiver) ** 2
    A = (known.H.conj() * q) @ known.H.T + q @ known.noise / known.power * np.eye(len(V))
    V = np.linalg.solve(A, known.H.conj() * weight * receiver)
    return V * np.sqrt(known.power) / np.linalg.norm(V)


def outside_span(H, span, k):
    """The share of user k's energy that lies outside the span of some other users."""
    rest = H[:, k] - H[:, span] @ np.linalg.lstsq(H[:, span], H[:, k])[0] if span else H[:, k]
    return np.linalg.norm(rest) ** 2 / np.linalg.norm(H[:, k]) ** 2


def select(table, known, draw, last):
    """`draw` holds a uniform number per user, and `last` is where round robin stopped."""
    rule, eligible = table.get("selection", "random"), known.eligible
    L = min(table["select"], len(eligible))
    snr = known.power * np.linalg.norm(known.H, axis=0) ** 2 / known.noise

    def strength(k, share=1):
        return known.weights[k] * np.log1p(share * snr[k] / L)

    def score(users):
        return weighted_rate(known, linear(table, known, users))

    if rule == "random":
        return sorted(eligible, key=lambda k: -draw[k])[:L]
    if rule == "round_robin":
        return sorted(eligible, key=lambda k: (k <= last, k))[:L]
    if rule == "strongest":
        return sorted(eligible, key=strength, reverse=True)[:L]
    if rule == "exhaustive":
        return max((s for n in range(L + 1) for s in combinations(eligible, n)), key=score)
    chosen, span = [], []
    while len(chosen) < L:
        left = [k for k in eligible if k not in chosen]
        if rule == "greedy":
            more = max(([*chosen, k] for k in left), key=score)
            if score(more) <= score(chosen):
                break
            chosen = more
        elif shares := {k: r for k in left if (r := outside_span(known.H, span, k)) > 1e-10}:
            chosen.append(max(shares, key=lambda k: strength(k, shares[k])))
            span.append(chosen[-1])
        else:
            span = []
    return chosen
