"""Orekit (Java), by Dormand-Prince 8(5,3) on equinoctial elements, under the same forces as rdvopt."""

from collections.abc import Callable, Sequence
from importlib.metadata import version

import jpype
import numpy as np
import orekit_jpype

from benchmarks.flight import Flight
from benchmarks.peers.orekit_data import constant_weather_file, orekit_folder
from rdvopt.forces.field import GravityField
from rdvopt.orbits.arrays import Array
from rdvopt.propagation.burn import Engine, Impulse

NAME = f"Orekit {version('orekit-jpype').removesuffix('.0')}"
# Under gravity alone even steps are the quickest way to a given error, so the step control is left slack at
# first. The edges of the shadow need it tight.
SETTING = "step {0[0]} s, tolerance {0[1]:g} m"
SETTINGS = (
    *((step_s, 1e4) for step_s in (500, 400, 350, 300, 250, 200)),
    *((200, tolerance_m) for tolerance_m in (1e-6, 1e-7, 1e-8, 1e-9)),
)
#: The CPU time after which Java has compiled a set of forces.
WARM_UP_S = 8.0
# Orekit asks every manoeuvre at every step, so a long list is flown in parts.
_BURNS_AT_ONCE = 6

orekit_jpype.initVM(vmargs="-XX:+UseSerialGC")
_orekit, _hipparchus = jpype.JPackage("org").orekit, jpype.JPackage("org").hipparchus
_orekit.data.DataContext.getDefault().getDataProvidersManager().addProvider(
    _orekit.data.DirectoryCrawler(jpype.JClass("java.io.File")(str(orekit_folder())))
)
_Vector = _hipparchus.geometry.euclidean.threed.Vector3D
_UTC = _orekit.time.TimeScalesFactory.getUTC()
_GCRF = _orekit.frames.FramesFactory.getGCRF()
_ITRF = _orekit.frames.FramesFactory.getITRF(_orekit.utils.IERSConventions.IERS_2010, True)


def _mass_kg(flight: Flight) -> float:
    return flight.engine.mass_kg if flight.engine else 1.0


def _force_models(flight: Flight) -> list:
    mass_kg = _mass_kg(flight)
    forces, gravity, bodies = flight.forces, _orekit.forces.gravity, _orekit.bodies.CelestialBodyFactory
    wgs84 = (
        _orekit.utils.Constants.WGS84_EARTH_EQUATORIAL_RADIUS,
        _orekit.utils.Constants.WGS84_EARTH_FLATTENING,
    )
    if isinstance(field := forces.gravity, GravityField):
        provider = gravity.potential.GravityFieldFactory.getNormalizedProvider(field.degree, field.order)
        models = [gravity.HolmesFeatherstoneAttractionModel(_ITRF, provider)]
    else:
        models = [gravity.J2OnlyPerturbation(field.mu_m3_s2, field.radius_m, field.j2, _GCRF)]
    if forces.sun:
        models.append(gravity.ThirdBodyAttraction(bodies.getSun()))
    if forces.moon:
        models.append(gravity.ThirdBodyAttraction(bodies.getMoon()))
    if forces.srp:
        radiation, sphere = _orekit.forces.radiation, _orekit.bodies.OneAxisEllipsoid(wgs84[0], 0.0, _ITRF)
        craft = radiation.IsotropicRadiationSingleCoefficient(flight.surface.srp_m2_kg * mass_kg, 1.0)
        models.append(radiation.SolarRadiationPressure(bodies.getSun(), sphere, craft))
    if forces.weather:
        air, drag = _orekit.models.earth.atmosphere, _orekit.forces.drag
        weather = air.data.CssiSpaceWeatherData(_orekit.data.DataSource(str(constant_weather_file(flight))))
        msis = air.NRLMSISE00(weather, bodies.getSun(), _orekit.bodies.OneAxisEllipsoid(*wgs84, _ITRF), _UTC)
        msis = msis.withLocalSolarTimeMode(air.NRLMSISE00.LocalSolarTimeMode.MEAN)
        models.append(drag.DragForce(msis, drag.IsotropicDrag(flight.surface.drag_m2_kg * mass_kg, 1.0)))
    return models


def _maneuver(burn: Impulse, engine: Engine, epoch: object) -> object:
    """From the ignition, the length and the direction alone. Orekit's QSW axes are RTN."""
    attitudes = _orekit.attitudes
    if burn.frame == "RTN":
        attitude = attitudes.LofOffset(_GCRF, _orekit.frames.LOFType.QSW)
    else:
        attitude = attitudes.FrameAlignedProvider(_GCRF)
    ignition, direction = epoch.shiftedBy(float(burn.start_s)), _Vector(*burn.vector_mps).normalize()
    return _orekit.forces.maneuvers.ConstantThrustManeuver(
        ignition, float(burn.duration_s), engine.thrust_n, engine.isp_s, attitude, direction
    )


def flier(flight: Flight, setting: tuple[int, float]) -> Callable[[], Array]:
    """With an engine all burns must be finite. Without one they must be impulses in GCRF."""
    epoch, models = _orekit.time.AbsoluteDate(flight.epoch.iso(9), _UTC), _force_models(flight)
    impulses = () if flight.engine else flight.impulses
    if any(impulse.frame != "GCRF" for impulse in impulses):
        raise ValueError("Orekit is only given impulses in GCRF")
    equinoctial = _orekit.orbits.OrbitType.EQUINOCTIAL

    def coast(state: Array, start_s: float, end_s: float, burns: Sequence[Impulse] = ()) -> Array:
        """A state has the mass too."""
        motion = _orekit.utils.PVCoordinates(_Vector(*state[:3]), _Vector(*state[3:6]))
        orbit = _orekit.orbits.EquinoctialOrbit(
            motion, _GCRF, epoch.shiftedBy(start_s), flight.forces.body.mu_m3_s2
        )
        tolerances = _orekit.propagation.ToleranceProvider.getDefaultToleranceProvider(setting[1])
        integrator = _hipparchus.ode.nonstiff.DormandPrince853Integrator(
            1e-6, float(setting[0]), *tolerances.getTolerances(orbit, equinoctial)
        )
        propagator = _orekit.propagation.numerical.NumericalPropagator(integrator)
        propagator.setOrbitType(equinoctial)
        propagator.setInitialState(_orekit.propagation.SpacecraftState(orbit).withMass(float(state[6])))
        for model in (*models, *(_maneuver(burn, flight.engine, epoch) for burn in burns)):
            propagator.addForceModel(model)
        motion = (last := propagator.propagate(epoch.shiftedBy(end_s))).getPVCoordinates()
        return np.array([*motion.getPosition().toArray(), *motion.getVelocity().toArray(), last.getMass()])

    def fly() -> Array:
        state, t_s = np.append(flight.state, _mass_kg(flight)), 0.0
        for impulse in impulses:
            state = coast(state, t_s, float(impulse.t_s)) + np.pad(impulse.vector_mps, (3, 1))
            t_s = float(impulse.t_s)
        burns = flight.impulses if flight.engine else ()
        while len(burns) > _BURNS_AT_ONCE:
            some, burns = burns[:_BURNS_AT_ONCE], burns[_BURNS_AT_ONCE:]
            state = coast(state, t_s, t_s := float(some[-1].end_s + burns[0].start_s) / 2.0, some)
        return coast(state, t_s, float(flight.duration_s), burns)[:6]

    return fly
