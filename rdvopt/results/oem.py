"""The chaser's flight as a CCSDS orbit ephemeris message."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

from rdvopt.case import Case
from rdvopt.results.kvn import Heading, arc_comments, header, metadata
from rdvopt.results.segments import COVARIANCE_REMARK, DEGREE, Covariances, ListedArc, listed_arcs

if TYPE_CHECKING:
    from rdvopt.propagation.trajectory import Trajectory


def _segment(
    heading: Heading, case: Case, listed: ListedArc, covariances: Covariances | None
) -> Iterator[str]:
    start, stop = listed.span
    yield from ("", "META_START", *metadata(heading, case.chaser))
    yield from (f"START_TIME = {start}", f"STOP_TIME = {stop}")
    yield from ("INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {DEGREE}", "META_STOP", "")
    yield from arc_comments(heading, listed.arc.thrusting)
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
