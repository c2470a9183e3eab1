"""Fits microstrip lines, with scikit-rf's model and a Djordjevic dielectric."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from siwcad.analysis.fitting.estimate import (
    ER_RANGE,
    TAN_DELTA_RANGE,
    Estimate,
    Trace,
    appraised,
    systematic_part,
)
from siwcad.analysis.fitting.trl import Calibration
from siwcad.core.arrays import Complexes, Reals, SMatrices
from siwcad.core.errors import InputError
from siwcad.core.progress import Progress
from siwcad.design.keys import known
from siwcad.physics.constants import DB_PER_NEPER, SPEED_OF_LIGHT
from siwcad.physics.materials import Stackup
from siwcad.physics.microstrip import quasi_static
from siwcad.physics.roots import bisect
from siwcad.physics.skrf_line import Strip, analyse_strip
from siwcad.solvers.response import Response, decibels

_LOWER, _UPPER = ([ER_RANGE[k], TAN_DELTA_RANGE[k]] for k in (0, 1))
_LONGEST_CONNECTOR = 0.3  # ns, one way: some 60 mm of PTFE line
_START_POINTS = 150


def _er_for(effective: float, width: float, stack: Stackup) -> float:
    def excess(er: float) -> float:
        return float(quasi_static(width, stack.height, stack.copper, er)[1]) - effective

    return bisect(excess, 1.001, 0.99 * ER_RANGE[1])


def _transfer(s: SMatrices) -> Complexes:
    (s11, s12), (s21, s22) = s.transpose(1, 2, 0)
    return np.asarray(
        (np.array([[s12 * s21 - s11 * s22, s11], [-s22, 1 + 0 * s11]]) / s21).transpose(2, 0, 1)
    )


def _between(short: Response, long: Response, extra: float) -> tuple[Complexes, float]:
    """γ·Δl, and roughly εeff. The eigenvalues of T·T⁻¹ are exp(∓γ·Δl), whatever the connectors
    are, so long as both lines have the same (Bianco and Parodi 1976).
    """
    f = short.frequencies
    if min(np.abs(each.s[:, [0, 1], [1, 0]]).min() for each in (short, long)) < 1e-6:
        raise InputError("a line passes nothing at some frequencies; choose a --band without them")
    roots = np.linalg.eigvals(_transfer(long.s) @ np.linalg.inv(_transfer(short.s)))
    plain = long.s[:, 1, 0] / short.s[:, 1, 0]
    order = np.argsort(np.abs(roots - plain[:, None]), axis=1)
    forward, backward = np.take_along_axis(roots, order, axis=1).T
    travel = forward / np.sqrt(forward * backward)
    phase = -np.unwrap(np.angle(travel))
    slope, intercept = np.polyfit(f[: max(f.size // 4, 5)], phase[: max(f.size // 4, 5)], 1)
    phase -= 2 * np.pi * np.round(intercept / (2 * np.pi))  # the phase is zero at DC
    effective = (slope * SPEED_OF_LIGHT / (2 * np.pi * extra)) ** 2
    if slope <= 0 or effective < 0.9:
        raise InputError(
            "the line said to be longer does not delay more, or not by as much as air would; give "
            "--lengths in mm, in the order of the files"
        )
    return np.asarray(1j * phase - np.log(np.abs(travel))), float(effective)


def fit_lines(lines: Mapping[float, Response], width: float, stack: Stackup) -> Estimate:
    """Two-ports at the same frequencies, by rising length. Three or more go to multiline TRL."""
    (least, short), *_, (most, long) = lines.items()
    f, extra = short.frequencies, most - least
    travel, effective = _between(short, long, extra)
    if len(lines) > 2:
        for length, line in list(lines.items())[1:-1]:
            _between(short, line, length - least)  # refuses lengths in the wrong order
        travel = (
            extra
            * Calibration(f, [each.s for each in lines.values()], list(lines), effective).gamma
        )
    phase, loss = travel.imag, travel.real

    def strip(trial: Any) -> Strip:
        return analyse_strip(width, replace(stack, er=trial[0], tan_delta=trial[1]), f)

    def misses(trial: Any) -> Reals:
        gamma = strip(trial).gamma * extra
        return np.r_[gamma.imag - phase, gamma.real - loss]

    start = [_er_for(effective, width, stack), 0.01]
    solution = least_squares(misses, start, bounds=(_LOWER, _UPPER), x_scale=[0.01, 0.002])
    gamma, k0 = strip(solution.x).gamma, 2 * np.pi * f / SPEED_OF_LIGHT
    traces = (
        Trace("εeff", f, (phase / extra / k0) ** 2, (gamma.imag / k0) ** 2),
        Trace("Loss, dB/cm", f, 10 * DB_PER_NEPER * loss / extra, 10 * DB_PER_NEPER * gamma.real),
    )
    return appraised(
        solution, known(stack.djordjevic_at), traces, systematic_part(solution.fun), 0.05
    )


def fit_open_line(
    measured: Response, length: float, width: float, stack: Stackup, progress: Progress
) -> Estimate:
    """A matched delay, a series L and a shunt C, then the line, open at its end.

    Only the reflection at the connector tells its delay from the line's, so each split is tried.
    """
    f, seen, z0 = measured.frequencies, measured.s[:, 0, 0], measured.z0

    @lru_cache(maxsize=8)
    def line_admittance(er: float, tan_delta: float, stride: int) -> Complexes:
        strip = analyse_strip(width, replace(stack, er=er, tan_delta=tan_delta), f[::stride])
        u, effective = width / stack.height, strip.effective
        # The open end fringes like this much more line (Hammerstad 1975; w/h over 0.2).
        end = (
            0.412
            * stack.height
            * (effective + 0.3)
            * (u + 0.262)
            / ((effective - 0.258) * (u + 0.813))
        )
        return np.asarray(np.tanh(strip.gamma * (length + end)) / strip.impedance)

    def reflection(trial: Any, stride: int = 1) -> Complexes:
        er, tan_delta, delay, inductance, capacitance = trial  # ns, nH, pF
        omega = 2 * np.pi * f[::stride]
        shunt = line_admittance(er, tan_delta, stride) + 1e-3j * omega * capacitance
        impedance = 1j * omega * inductance + 1 / shunt
        return np.asarray((impedance - z0) / (impedance + z0) * np.exp(-2j * omega * delay))

    def solve(start: Any, stride: int, most: int) -> Any:
        return least_squares(
            lambda trial: np.r_[
                (miss := reflection(trial, stride) - seen[::stride]).real, miss.imag
            ],
            start,
            bounds=([*_LOWER, -0.05, -2, -1], [*_UPPER, 2 * _LONGEST_CONNECTOR, 20, 5]),
            x_scale=[0.02, 0.002, 0.002, 0.1, 0.04],
            max_nfev=most,
        )

    one_way = -np.polyfit(f, np.unwrap(np.angle(seen)), 1)[0] / (4 * np.pi)
    most_delay = min(_LONGEST_CONNECTOR, one_way - length / SPEED_OF_LIGHT)
    if most_delay < 0:
        raise InputError(
            f"the reflection returns sooner than it could through {length:g} mm of air; give "
            "--lengths in mm, and check that the line is open at its end"
        )
    delays = np.linspace(0, most_delay, int(np.clip(most_delay * f[-1] * 12, 4, 60)))
    stride, tries = max(1, f.size // _START_POINTS), []
    for k, delay in enumerate(delays):
        progress("Trying connector delays", k / delays.size)
        er = _er_for(
            ((one_way - delay) * SPEED_OF_LIGHT / (length + 0.4 * stack.height)) ** 2, width, stack
        )
        tries += [
            solve([er, 0.01, delay, *parts], stride, 15) for parts in ((1.0, 0.1), (0.1, 0.3))
        ]
    solution = solve(min(tries, key=lambda each: each.cost).x, 1, 200)
    fitted = reflection(solution.x)
    unwound = np.exp(4j * np.pi * f * one_way)
    traces = (
        Trace("S11, dB", f, decibels(seen), decibels(fitted)),
        Trace(
            "Phase less its mean delay, °",
            f,
            *(np.angle(s * unwound, deg=True) for s in (seen, fitted)),
        ),
    )
    others = dict(
        zip(("delay_ns", "inductance_nh", "capacitance_pf"), solution.x[2:].tolist(), strict=True)
    )
    return appraised(
        solution, known(stack.djordjevic_at), traces, systematic_part(solution.fun), 0.04, others
    )
