"""The chaser's flight as a CCSDS orbit ephemeris message."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from rdvopt.case import Case
from rdvopt.results.kvn import Heading, arc_comments, comments, header, metadata
from rdvopt.results.segments import COVARIANCE_REMARK, DEGREE, Covariances, ListedArc, listed_arcs

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Trajectory


class OemPart(NamedTuple):
    """One of several flights that follow each other. Each of its segments has the ``remark``."""

    case: Case
    flight: "Trajectory"
    step_s: float
    remark: str


def _segment(
    heading: Heading, case: Case, listed: ListedArc, covariances: Covariances | None, remark: str = ""
) -> Iterator[str]:
    start, stop = listed.span
    yield from ("", "META_START", *metadata(heading, case.chaser))
    yield from (f"START_TIME = {start}", f"STOP_TIME = {stop}")
    yield from ("INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {DEGREE}", "META_STOP", "")
    yield from (*arc_comments(heading, listed.arc.thrusting), *comments(remark))
    yield from listed.state_lines()
    if covariances:
        yield from ("", "COVARIANCE_START")
        for epoch, rows in listed.triangles(covariances):
            yield from (f"EPOCH = {epoch}", "COV_REF_FRAME = RTN", *rows)
        yield "COVARIANCE_STOP"


def oem_lines(
    heading: Heading, case: Case, flight: "Trajectory", step_s: float, covariances: Covariances | None = None
) -> Iterator[str]:
    arcs, remarks = listed_arcs(case.problem.epoch, flight, step_s)
    first = header(heading, "OEM", *remarks, *[COVARIANCE_REMARK] * bool(covariances))
    segments = (_segment(heading, case, listed, covariances) for listed in arcs)
    return (f"{line}\n" for line in chain(first, chain.from_iterable(segments)))


def joined_oem_lines(heading: Heading, parts: Sequence[OemPart]) -> Iterator[str]:
    remark = (
        "One segment a coast or a finite burn. The velocity jumps by an impulse between one segment and the next. "
        "The first state is after any impulse at the very start, and the last before any at the very end."
    )
    segments = (
        _segment(heading, parts[0].case, listed, None, part.remark)
        for part in parts
        for listed in listed_arcs(part.case.problem.epoch, part.flight, part.step_s)[0]
    )
    return (f"{line}\n" for line in chain(header(heading, "OEM", remark), chain.from_iterable(segments)))
