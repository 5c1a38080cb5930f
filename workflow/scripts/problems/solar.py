"""Two plants under the weather of Sand Point, Alaska, that ships with pvlib (NREL's TMY3).

The weather and the physics are others'; the tasks are ours.
"""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from driftopt.arrays import Array
from problems.problem import EVERY_STEP, Problem, gaussian_noises

_YEAR = "703165TY.csv"  # pvlib's other year, of Greensboro, guided the tracker's design
ALBEDO = 0.2
MOST_TILT = 1.4  # rad, about each axis
MODULE = "Canadian_Solar_Inc__CS5P_220M"
POWER_NOISE = 1e-3  # of the module's rating


@cache
def weather() -> Any:
    """A pandas table of the year's 8,760 hours, with the sun's position."""
    import pvlib

    source = str(files("pvlib") / "data" / _YEAR)
    hours, site = pvlib.iotools.read_tmy3(source, coerce_year=1990)
    hours = hours.shift(-30, freq="min")  # a row is the mean of the hour before its stamp
    sun = pvlib.solarposition.get_solarposition(hours.index, site["latitude"], site["longitude"])
    return hours.join(sun)


def daylight() -> Any:
    hours = weather()
    return hours[(hours.apparent_zenith < 85) & (hours.ghi > 20)]


def _normal(x: Array) -> Array:
    """The unit normal (east, north, up) of a panel tilted by |x| toward x (…, 2)."""
    tilt = np.sqrt((x * x).sum(axis=-1, keepdims=True))
    return np.concatenate([x * np.sinc(tilt / np.pi), np.cos(tilt)], axis=-1)


def solar_panel(measures: str = "gradient", first_day: int = 0, every: int = 1) -> Problem:
    """A two-axis panel over the daylight hours of one day in `every`.

    The cost is minus its irradiance in kW/m². That is pvlib's `get_total_irradiance` for an
    isotropic sky, in closed form:
    max(beam·normal, 0) + sky (1 + cos tilt)/2 + ground (1 − cos tilt)/2.
    """
    hours = daylight()[daylight().index.day_of_year % every == first_day]
    zenith, azimuth = np.radians(hours[["apparent_zenith", "azimuth"]].to_numpy().T)
    sun = _normal(zenith[:, None] * np.column_stack([np.sin(azimuth), np.cos(azimuth)]))
    direct, sky, total = hours[["dni", "dhi", "ghi"]].to_numpy().T / 1000
    beam, ground = direct[:, None] * sun, ALBEDO * total
    mean, upward = (sky + ground) / 2, (sky - ground) / 2

    def value(x: Array, step: int | slice) -> Array:
        normal = _normal(x)
        lit = np.maximum((normal * beam[step]).sum(axis=-1), 0)
        return -(lit + mean[step] + upward[step] * normal[..., 2])

    def slope(x: Array, step: int | slice) -> Array:
        shifts = 1e-5 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
        around = value(x + shifts.reshape(4, *[1] * (x.ndim - 1), 2), step)
        return np.moveaxis(around[:2] - around[2:], 0, -1) / 2e-5

    # A lit panel's irradiance is linear in its normal, so it is greatest along this vector.
    bright = beam + upward[:, None] * [0, 0, 1]
    strength = np.linalg.norm(bright, axis=1, keepdims=True)
    tilt = np.arccos(bright[:, 2:] / strength)
    optimum = np.clip(bright[:, :2] / strength / np.sinc(tilt / np.pi), -MOST_TILT, MOST_TILT)
    for _ in range(200):  # projected descent, for the hours when a bound stops the panel
        moved = optimum - 1 / strength * slope(optimum, EVERY_STEP)
        optimum = np.clip(moved, -MOST_TILT, MOST_TILT)
    return Problem(
        title="solar panel",
        value=value,
        slope=slope,
        optimum=optimum,
        noises=gaussian_noises(0, 0, measures, optimum),
        scored_from=len(hours) // 10,
        measures=measures,
        bounds=(-MOST_TILT, MOST_TILT),
        probe_radius=0.5 if measures == "value" else 0.3,
        guided=True,
    )


def power_point(seed: int, days: int) -> Problem:
    """A level module's voltage, a step a minute, over days in a row that the seed picks.

    x is the voltage less the rated one, and the cost is minus the watts of the single-diode model.
    """
    from pvlib import pvsystem, temperature

    module = _module()
    first = int(np.random.default_rng(seed).integers(365 - days))
    hours = weather().iloc[24 * first : 24 * (first + days)]
    minutes = hours[["ghi", "temp_air", "wind_speed"]].resample("1min").interpolate()
    light, air, wind = minutes[minutes.ghi > 20].to_numpy().T
    rated = module[["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]]
    cell = temperature.faiman(light, air, wind)
    diode = np.array(np.broadcast_arrays(*pvsystem.calcparams_cec(light, cell, *rated)))
    voltage = float(module.V_mp_ref)

    def value(x: Array, step: int | slice) -> Array:
        volts = voltage + x[..., 0]
        return -volts * np.maximum(pvsystem.i_from_v(volts, *diode[:, step]), 0)

    best = pvsystem.max_power_point(*diode, method="newton")["v_mp"]
    optimum, headroom = best[:, None] - voltage, float(module.V_oc_ref) - voltage
    return Problem(
        title="maximum power point",
        value=value,
        optimum=optimum,
        noises=gaussian_noises(POWER_NOISE * float(module.STC), seed, "value", optimum),
        scored_from=len(light) // 10,
        measures="value",
        bounds=(-headroom, headroom),
        seed=seed,
    )


@cache
def _module() -> Any:
    from pvlib import pvsystem

    return pvsystem.retrieve_sam("CECMod")[MODULE]
