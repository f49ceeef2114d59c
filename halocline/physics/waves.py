"""The settings of a sea, and the linear waves that make it up."""

import math
from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from halocline._native.compiled import Array
from halocline.errors import InputError
from halocline.physics import orbits
from halocline.physics.orbits import Sea
from halocline.schema import LARGEST, NonNegative, Number, Schema

_BAND = (0.6, 3.0)  # Times the peak's frequency. At least 98 % of the spectrum's energy lies in it.
_PEAK_WIDTHS = (0.07, 0.09)  # JONSWAP's σ, below the peak and above it.
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples fill [0, 1) evenly, however few are taken.
_STEEPEST = 0.142  # Miche's limit: a wave breaks at a height of 0.142 λ tanh kh,
_HIGHEST_IN_SHALLOWS = 0.78  # and McCowan's: at this share of the depth.
_ONE_IN_A_THOUSAND = math.sqrt(math.log(1000) / 2)  # That wave, in significant heights (Rayleigh).
_SHORTEST_PERIOD = 0.3  # s. Surface tension matters to shorter waves.
_SHALLOWEST = 0.01  # m
_SPECTRAL_KEYS = ("spread", "peak_enhancement", "components")


class Waves(Schema):
    """A regular wave, or an irregular sea. Only a spectrum takes the last three keys."""

    height: NonNegative  # m, crest to trough; with a spectrum, the significant height.
    period: Annotated[Number, Field(ge=_SHORTEST_PERIOD)]  # s; with a spectrum, of its peak.
    heading: Number = 0.0  # rad: the way they travel.
    spectrum: Literal["regular", "jonswap"] = "regular"
    depth: Annotated[float, Field(strict=True, ge=_SHALLOWEST, le=LARGEST)] | None = None  # m
    ramp_time: NonNegative = 0.0  # s over which they grow from calm water.
    spread: Annotated[NonNegative, Field(le=math.pi)] = 0.5  # rad: the headings' deviation.
    peak_enhancement: Annotated[Number, Field(ge=1, le=20)] = 3.3  # γ
    components: Annotated[int, Field(strict=True, ge=16, le=4096)] = 128

    @field_validator("heading")
    @classmethod
    def _from_ned(cls, heading: float, info: ValidationInfo) -> float:
        return 0.0 - heading if (info.context or {}).get("frame") == "ned" else heading

    @model_validator(mode="after")
    def _check_spectral_keys(self) -> Self:
        for key in _SPECTRAL_KEYS if self.spectrum == "regular" else ():
            if getattr(self, key) != Waves.model_fields[key].default:
                raise InputError(f'{key}: a regular wave has none. Set spectrum = "jonswap".')
        return self


def build_sea(settings: Waves, depth: float, gravity: float) -> Sea:
    """The waves in `depth` m of water, all along the heading and in phase until `draw_sea`."""
    _refuse_breaking(settings, depth, gravity)
    frequencies = np.array([math.tau / settings.period])
    amplitudes = np.array([settings.height / 2])
    if settings.spectrum == "jonswap":
        ratios, shares = _jonswap(settings.components, settings.peak_enhancement)
        frequencies, amplitudes = frequencies * ratios, settings.height * np.sqrt(shares / 8)
    k = _wavenumber(frequencies, depth, gravity)
    waves = np.zeros((len(orbits.ROWS), len(k)))
    waves[orbits.NORTH], waves[orbits.WEST] = math.cos(settings.heading), math.sin(settings.heading)
    waves[orbits.WAVENUMBER], waves[orbits.FREQUENCY] = k, frequencies
    waves[orbits.AMPLITUDE] = amplitudes
    waves[orbits.ORBITAL_SPEED] = amplitudes * frequencies / -np.expm1(-2 * k * depth)
    return Sea(waves, float(depth), float(amplitudes.sum()), float(settings.ramp_time))


def draw_sea(sea: Sea, settings: Waves, random: np.random.Generator) -> None:
    """Give each wave of a spectrum a phase and a heading.

    No two share a frequency, so the sea has its stated height at every place. Neighbours in
    frequency take headings far apart, so each part of the spectrum has the whole spread.
    """
    if settings.spectrum == "regular":
        return
    quantiles = (random.random() + _GOLDEN * np.arange(settings.components)) % 1
    deviations = np.array([NormalDist().inv_cdf(each or 0.5) for each in quantiles])
    headings = settings.heading + settings.spread * deviations
    sea.waves[orbits.NORTH], sea.waves[orbits.WEST] = np.cos(headings), np.sin(headings)
    sea.waves[orbits.PHASE] = random.uniform(0, math.tau, settings.components)


def _wavenumber(frequency: Array, depth: float, gravity: float) -> Array:
    """The k of ω² = g k tanh kh, by Newton's method from Eckart's estimate."""
    deep = frequency**2 / gravity
    if math.isinf(depth):
        return deep
    kh = deep * depth / np.sqrt(np.tanh(deep * depth))
    for _ in range(5):  # The estimate is within 5 %, and each round doubles the digits.
        tanh = np.tanh(kh)
        kh -= (kh * tanh - deep * depth) / (tanh + kh * (1 - tanh**2))
    return kh / depth


def peak_wavelength(settings: Waves, depth: float, gravity: float) -> float:
    return math.tau / _wavenumber(np.array([math.tau / settings.period]), depth, gravity).item()


def name_depth(depth: float) -> str:
    return "deep water" if math.isinf(depth) else f"{depth:g} m of water"


def _jonswap(count: int, enhancement: float) -> tuple[Array, Array]:
    """Frequencies over the peak's, and the share of the variance that each stands for.

    S(f) ∝ f⁻⁵ exp(−1.25 f⁻⁴) γ^exp(−(f − 1)² / 2σ²). The frequencies are in geometric progression,
    so the sea never repeats.
    """
    edges = np.geomspace(*_BAND, count + 1)
    f = np.sqrt(edges[:-1] * edges[1:])
    peak = np.exp(-(((f - 1) / np.where(f < 1, *_PEAK_WIDTHS)) ** 2) / 2)
    variances = f**-5 * np.exp(-1.25 * f**-4) * enhancement**peak * np.diff(edges)
    return f, variances / variances.sum()


def _refuse_breaking(settings: Waves, depth: float, gravity: float) -> None:
    length = peak_wavelength(settings, depth, gravity)
    by_steepness = _STEEPEST * length * math.tanh(math.tau * depth / length)
    limit = min(by_steepness, _HIGHEST_IN_SHALLOWS * depth)
    ratio = 1.0 if settings.spectrum == "regular" else _ONE_IN_A_THOUSAND
    if ratio * settings.height > limit:
        cause = "too steep" if limit == by_steepness else "too high for the depth"
        highest = f", and one wave in a thousand is {ratio * settings.height:.3g} m" * (ratio > 1)
        raise InputError(
            f"flow.waves.height: these waves would break, as they are {cause}. In "
            f"{name_depth(depth)}, a wave of {settings.period:g} s is {length:.3g} m long and "
            f"breaks at a height of {limit:.3g} m{highest}. Keep the height under "
            f"{limit / ratio:.3g} m."
        )
