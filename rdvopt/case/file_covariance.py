"""The covariance that goes with the state which an orbit takes from a file."""

import numpy as np

from rdvopt.earth.epoch import Epoch
from rdvopt.errors import InputError
from rdvopt.files.orbit_files.covariance import StatedCovariance, check_covariance
from rdvopt.files.orbit_files.ephemeris import EDGE_S, Ephemeris
from rdvopt.files.orbit_files.formats import Entry, unused_covariance
from rdvopt.files.orbit_files.opm import Opm
from rdvopt.files.plain.epochs import epoch_text
from rdvopt.orbits.arrays import Array
from rdvopt.orbits.body import J2_EARTH
from rdvopt.orbits.covariance import coasted, square_root
from rdvopt.orbits.rtn import rtn_axes


def covariance_of(
    entry: Entry, epoch: Epoch, state: Array, name: str, is_followed: bool
) -> tuple[Array | None, list[str]]:
    """In GCRF, if the file has one that can be used; and what to say of that."""
    if not isinstance(entry, Opm | Ephemeris) or isinstance(entry.covariances, str) or not entry.covariances:
        return None, []
    try:
        if is_followed:
            raise InputError("a target that follows its ephemeris is where that says")
        stated, then = _nearest(entry, entry.covariances, epoch)
        root = square_root(coasted(stated.in_gcrf(then), then, epoch - stated.epoch, J2_EARTH))
        check_covariance(root @ root.T)
    except InputError as error:
        return None, [unused_covariance(name, str(error))]
    if not root.any():
        return None, [unused_covariance(name, "it is all zeros")]
    sigmas = ", ".join(f"{sigma_m:,.1f}" for sigma_m in np.linalg.norm(rtn_axes(state) @ root[:3], axis=1))
    carried = f", carried from {epoch_text(stated.epoch, 3)}" * (abs(stated.epoch - epoch) >= 1.0)
    return root @ root.T, [f"{name} gives a covariance for disperse: {sigmas} m in R, T and N{carried}."]


def _nearest(
    entry: Opm | Ephemeris, covariances: tuple[StatedCovariance, ...], epoch: Epoch
) -> tuple[StatedCovariance, Array]:
    """In time, with the state then. Of two at an impulse it is the later, as the state is."""
    for stated in reversed(sorted(covariances, key=lambda each: -round(abs(each.epoch - epoch), 3))):  # noqa: C413
        if isinstance(entry, Opm):
            if abs(stated.epoch - entry.epoch) < EDGE_S:
                return stated, entry.state
        elif entry.covers(stated.epoch) and (known := entry.sample(stated.epoch)).epoch == stated.epoch:
            return stated, known.state
    raise InputError("the file has no state at its epoch")
