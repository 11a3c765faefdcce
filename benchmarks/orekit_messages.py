"""Our OEM and OCM, with their covariances, as Orekit reads them; and covariances that it turns into GCRF."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from jpype import JPackage

import rdvopt
from benchmarks.in_flight import ERRORS, FLIGHTS
from benchmarks.peers import with_orekit
from benchmarks.publish import publish, table
from rdvopt.files.orbit_files.catalogue import read_catalogue
from rdvopt.files.orbit_files.covariance import StatedCovariance

_orekit, _hipparchus = JPackage("org").orekit, JPackage("org").hipparchus
_LOCAL = ("RTN", "RSW_ROTATING", "TNW", "TNW_ROTATING", "NTW_INERTIAL", "VNC_INERTIAL", "LVLH")


def _state(coordinates) -> list[float]:
    return [*coordinates.getPosition().toArray(), *coordinates.getVelocity().toArray()]


def _apart(ours, theirs) -> str:
    """Of covariances, as a part of the product of the standard deviations."""
    sigmas = np.sqrt(np.einsum("nii->ni", ours))
    return f"{abs((np.array(theirs) - ours) / sigmas[:, None] / sigmas[..., None]).max():.0e}"


def _messages(folder: Path) -> list[list[str]]:
    case = FLIGHTS["4 d: finite burns, to a safe ellipse"] | {"errors": ERRORS | {"corrections": []}}
    result = rdvopt.optimize(rdvopt.case_from_mapping(case))
    found, builder = (
        rdvopt.disperse(result, samples=100, advice=False),
        _orekit.files.ccsds.ndm.ParserBuilder(),
    )
    found.write_oem(folder / "oem", 600.0)
    found.write_ocm(folder / "ocm", 600.0)
    oem = builder.buildOemParser().parseMessage(_orekit.data.DataSource(str(folder / "oem")))
    ocm = builder.buildOcmParser().parseMessage(_orekit.data.DataSource(str(folder / "ocm"))).getData()
    read = {
        "OEM": (
            [each for part in oem.getSegments() for each in part.getCoordinates()],
            [
                each.getCovarianceMatrix()
                for part in oem.getSegments()
                for each in part.getCovarianceMatrices()
            ],
        ),
        "OCM": (
            [each for part in ocm.getTrajectoryBlocks() for each in part.getCoordinates()],
            [each.getMatrix() for part in ocm.getCovarianceBlocks() for each in part.getCovariances()],
        ),
    }
    start, rows = _orekit.time.AbsoluteDate(result.epoch_at(0.0), _orekit.time.TimeScalesFactory.getUTC()), []
    for kind, (states, matrices) in read.items():
        apart = result.states([each.getDate().durationFrom(start) for each in states]) - [
            *map(_state, states)
        ]
        ours = np.array([each.matrix for each in read_catalogue(folder / kind.lower()).find().covariances])
        rows.append([f"{kind}: {len(states)} positions, m", f"{abs(apart[:, :3]).max():.0e}"])
        rows.append(
            [f"{kind}: their covariances, relative", _apart(ours, [each.getData() for each in matrices])]
        )
    burns = [each for part in ocm.getManeuverBlocks() for each in part.getManeuvers()]
    theirs = [
        [each.getDate().durationFrom(start), each.getDuration(), *each.getDv().toArray()] for each in burns
    ]
    apart = np.column_stack([result.start_s, result.burn_duration_s, result.dv_rtn_mps]) - theirs
    physical = ocm.getPhysicBlock()
    craft = np.array([physical.getWetMass(), physical.getDragConstantArea(), physical.getMaxThrust()]) - [
        150,
        1.5,
        4,
    ]
    return [
        *rows,
        [f"OCM: {len(burns)} burns, s and m/s", f"{abs(apart).max():.0e}"],
        ["OCM: mass, area and thrust", f"{abs(craft).max():.0e}"],
    ]


def _frames() -> list[str]:
    epoch = rdvopt.load_example("starter").problem.epoch
    state, root = (
        np.array([6e6, 3e6, 2e6, -3.9e3, 4.6e3, 5.7e3]),
        np.random.default_rng(0).normal(size=(6, 6)),
    )
    root *= np.repeat([100.0, 0.1], 3)[:, None]
    date, gcrf = _orekit.time.AbsoluteDate.J2000_EPOCH, _orekit.frames.FramesFactory.getGCRF()
    vectors = (_hipparchus.geometry.euclidean.threed.Vector3D(*part) for part in state.reshape(2, 3))
    orbit = _orekit.orbits.CartesianOrbit(_orekit.utils.PVCoordinates(*vectors), gcrf, date, 3.986004418e14)
    matrix, theirs = _hipparchus.linear.MatrixUtils.createRealMatrix((root @ root.T).tolist()), []
    for name in _LOCAL:
        local = _orekit.files.ccsds.definitions.OrbitRelativeFrame.valueOf(name).getLofType()
        turned = _orekit.propagation.StateCovariance(matrix, date, local).changeCovarianceFrame(orbit, gcrf)
        theirs.append(turned.getMatrix().getData())
    ours = np.array([StatedCovariance(epoch, root @ root.T, name).in_gcrf(state) for name in _LOCAL])
    return [f"A covariance from {len(_LOCAL)} local frames to GCRF, relative", _apart(ours, theirs)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true")
    write = parser.parse_args().write
    with tempfile.TemporaryDirectory() as name:
        text = table([f"By {with_orekit.NAME}", "Largest difference"], [*_messages(Path(name)), _frames()])
    publish(text, "orekit messages", "python -m benchmarks.orekit_messages", write)
