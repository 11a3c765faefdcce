"""The chaser's initial state and its burns as a CCSDS orbit parameter message."""

from collections.abc import Iterator, Sequence

from rdvopt.case import Case
from rdvopt.orbits.arrays import Array
from rdvopt.results.document import Document
from rdvopt.results.kvn import Heading, comments, header, metadata

# The standard wants a mass wherever there are manoeuvres. This one cannot be taken for a real craft's.
_PLACEHOLDER_MASS_KG = 1.0
# It wants each change of mass negative. This one is too small to change the drag in a program that takes it off.
_PLACEHOLDER_PROPELLANT_KG = 1e-6
_LAST_DIGIT_KG = 1e-9
_PROPELLANT_NOTE = "a placeholder MAN_DELTA_MASS of -0.000001 kg"


def opm_notes(case: Case, has_burns: bool) -> tuple[str, ...]:
    """What the message has to state and the case does not give."""
    if case.chaser.mass_kg is None:
        return (
            "The case gives no chaser.mass, so the OPM has a placeholder MASS of 1 kg, areas for that "
            f"mass, and {_PROPELLANT_NOTE}.",
        )
    if case.chaser.isp_s is None and has_burns:
        return (f"The case gives no chaser.isp, so the OPM has {_PROPELLANT_NOTE}.",)
    return ()


def _state_vector(case: Case, state: Array) -> Iterator[str]:
    yield f"EPOCH = {case.problem.epoch.iso(6)}"
    for axis, position_m in zip("XYZ", state[:3], strict=True):
        yield f"{axis} = {position_m / 1e3:.11f} [km]"
    for axis, velocity_mps in zip("XYZ", state[3:], strict=True):
        yield f"{axis}_DOT = {velocity_mps / 1e3:.14f} [km/s]"


def _spacecraft(case: Case) -> Iterator[str]:
    chaser, surface = case.chaser, case.problem.chaser.surface
    mass_kg = chaser.mass_kg or _PLACEHOLDER_MASS_KG
    yield f"MASS = {mass_kg:.6f} [kg]"
    for name, coefficient, product_m2_kg in (
        ("SOLAR_RAD", chaser.cr, surface.srp_m2_kg),
        ("DRAG", chaser.cd, surface.drag_m2_kg),
    ):
        if product_m2_kg:
            yield f"{name}_AREA = {mass_kg * product_m2_kg / coefficient:.10f} [m**2]"
            yield f"{name}_COEFF = {coefficient:.8f}"


def _manoeuvres(status: str, impulses: Sequence[Document]) -> Iterator[str]:
    for index, burn in enumerate(impulses):
        yield ""
        rtn = ", ".join(f"{part_mps:z.3f}" for part_mps in burn["dv_rtn_mps"])
        yield from comments(f"Burn {index + 1} ({status}): {burn['dv_mps']:.3f} m/s, in RTN {rtn} m/s")
        is_held_in_rtn = burn.get("steering") == "rtn"
        if "duration_s" in burn:
            yield from comments(f"Constant thrust, held in {'RTN' if is_held_in_rtn else 'GCRF'} throughout")
        yield f"MAN_EPOCH_IGNITION = {burn.get('ignition', burn['epoch'])}"
        yield (
            f"MAN_DURATION = {burn['duration_s']:.9f} [s]"
            if "duration_s" in burn
            else "MAN_DURATION = 0.0 [s]"
        )
        propellant_kg = max(burn.get("propellant_kg", _PLACEHOLDER_PROPELLANT_KG), _LAST_DIGIT_KG)
        yield f"MAN_DELTA_MASS = {-propellant_kg:.9f} [kg]"
        # RTN only where GCRF would be false: readers differ in the local frames that they know.
        yield f"MAN_REF_FRAME = {'RTN' if is_held_in_rtn else 'GCRF'}"
        for axis, part_mps in enumerate(burn["dv_rtn_mps" if is_held_in_rtn else "dv_gcrf_mps"], start=1):
            yield f"MAN_DV_{axis} = {part_mps / 1e3:z.14f} [km/s]"


def opm_text(heading: Heading, case: Case, initial: Array, document: Document) -> str:
    """``initial`` is the chaser's state at the epoch, before any burn. ``document`` is ``result.json``."""
    impulses = document["impulses"]
    lines = [
        *header(heading, "OPM", *opm_notes(case, bool(impulses))),
        "",
        *metadata(heading, case.chaser),
        "",
        *_state_vector(case, initial),
        "",
        *_spacecraft(case),
        *_manoeuvres(heading.status, impulses),
    ]
    return "".join(f"{line}\n" for line in lines)
