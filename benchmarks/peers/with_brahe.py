"""brahe (Rust), by Runge-Kutta-Nyström 12(10), or Runge-Kutta-Fehlberg 7(8) with drag."""

import os
from collections.abc import Callable
from importlib.metadata import version

import astropy_iers_data
import brahe

from benchmarks.flight import Flight
from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array

NAME = f"brahe {version('brahe')}"
SETTING = "tolerance {:g}"
SETTINGS = (1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13, 1e-14, 1e-15, 1e-16)

os.environ["BRAHE_NETWORK_MODE"] = "offline"
# Its default series of nutation is summed at every evaluation, and takes most of a flight. This one is within 1 mas.
brahe.set_precession_nutation_model(brahe.PrecessionNutationModel.IAU2000B)
brahe.set_global_eop_provider(brahe.FileEOPProvider.from_file(astropy_iers_data.IERS_A_FILE, True, "Hold"))


def _forces(flight: Flight) -> brahe.ForceModelConfig:
    """Its J2 is its own. The Sun and the Moon are its analytic ones, since JPL's would be downloaded."""
    forces, value = flight.forces, brahe.ParameterSource.value
    if not isinstance(forces.gravity, GravityField):
        return brahe.ForceModelConfig(
            gravity=brahe.GravityConfiguration.earth_zonal(brahe.ZonalHarmonicsDegree.J2),
            frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
        )
    options = {
        "gravity": brahe.GravityConfiguration.spherical_harmonic(
            forces.gravity.degree, forces.gravity.order, parallel=brahe.ParallelMode.Never
        ),
        "mass": value(1.0),
    }
    if bodies := [brahe.ThirdBody.SUN] * forces.sun + [brahe.ThirdBody.MOON] * forces.moon:
        options["third_body"] = [
            brahe.ThirdBodyConfiguration(body, brahe.EphemerisSource.LowPrecision) for body in bodies
        ]
    if weather := forces.weather:
        brahe.set_global_space_weather_provider(
            brahe.StaticSpaceWeatherProvider.from_values(
                3.0, weather.ap[0], weather.f107[0], weather.f107_mean[0], 0
            )
        )
        options["drag"] = brahe.DragConfiguration(
            brahe.AtmosphericModel.NRLMSISE00, value(flight.surface.drag_m2_kg), value(1.0)
        )
    if forces.srp:
        options["srp"] = brahe.SolarRadiationPressureConfiguration(
            value(flight.surface.srp_m2_kg), value(1.0), brahe.EclipseModel.CONICAL
        )
    return brahe.ForceModelConfig(**options)


def flier(flight: Flight, setting: float) -> Callable[[], Array]:
    start, forces = brahe.Epoch(f"{flight.epoch.iso()}Z"), _forces(flight)
    # With drag the Nyström method still errs by 100 m at its tightest tolerance.
    method = brahe.IntegrationMethod.RKF78 if flight.forces.weather else brahe.IntegrationMethod.RKN1210
    config = brahe.NumericalPropagationConfig.with_method(method)
    config = config.with_rel_tol(setting).with_abs_tol(1e3 * setting).with_store_accelerations(False)

    def fly() -> Array:
        propagator = brahe.NumericalOrbitPropagator(start, flight.state, config, forces)
        propagator.set_trajectory_mode(brahe.TrajectoryMode.DISABLED)
        propagator.propagate_to(start + flight.duration_s)
        return propagator.current_state()

    return fly
