import numpy as np
import pytest

from rdvopt.files.orbit_files.frames import frame_named, to_gcrf
from rdvopt.files.plain.epochs import parse_epoch
from tests.files.samples import OPM_STATE, assert_state, astropy_gcrf, refused

UTC = ["1999-06-01T03:00:00", "2016-12-31T20:00:00", "2024-09-09T12:34:56"]


# astropy leaves out the observed offsets of the celestial pole, up to 0.6 milliarcseconds or 2 cm here,
# which enter only the Earth-fixed frame. Its rates come from differences, good to about 1e-5 m/s.
@pytest.mark.parametrize(
    ("frame", "astropy_name", "position_m"),
    [("TEME", "TEME", 1e-3), ("TOD", "TETE", 1e-3), ("ITRF", "ITRS", 0.05)],
)
def test_frames_agree_with_astropy(frame, astropy_name, position_m):
    epochs = [parse_epoch(text) for text in UTC]
    expected = astropy_gcrf(np.tile(OPM_STATE, (3, 1)).T, astropy_name, UTC)
    for epoch, reference in zip(epochs, expected.T, strict=True):
        assert_state(to_gcrf(OPM_STATE, frame, epoch), reference, position_m, 1e-4)


def test_eme2000_differs_by_the_frame_bias():
    """IERS Conventions (2010), Eqs. 5.21 and 5.33; the angles are rounded to 3e-5 milliarcseconds."""
    xi, eta, alpha = np.radians(np.array([-16.617, -6.8192, -14.6]) / 3.6e6)
    bias = np.array([[1.0, alpha, -xi], [-alpha, 1.0, -eta], [xi, eta, 1.0]])
    expected = np.concatenate([bias.T @ OPM_STATE[:3], bias.T @ OPM_STATE[3:]])
    assert_state(to_gcrf(OPM_STATE, "EME2000", parse_epoch(UTC[2])), expected, 1e-4, 1e-7)


@pytest.mark.parametrize("frame", ["EME2000", "TOD", "TEME", "ITRF"])
def test_many_states_turn_as_each_would_alone(frame):
    epoch, times_s = parse_epoch(UTC[2]), np.array([0.0, 5000.0, 9e5])
    together = to_gcrf(np.outer(OPM_STATE, [1.0, 1.1, 1.2]), frame, epoch, times_s)
    for state, scale, t_s in zip(together.T, [1.0, 1.1, 1.2], times_s, strict=True):
        assert_state(state, to_gcrf(scale * OPM_STATE, frame, epoch + t_s), 1e-5, 1e-6)  # rounding alone


@pytest.mark.parametrize("frame", ["TOD", "TEME"])
def test_a_dense_table_turns_as_each_state_would_alone(frame):
    epoch, times_s = parse_epoch(UTC[2]), 10.0 * np.arange(400)
    together = to_gcrf(np.outer(OPM_STATE, np.ones(400)), frame, epoch, times_s)
    # Its axes are interpolated, to 1e-12 rad.
    assert_state(together[:, 133], to_gcrf(OPM_STATE, frame, epoch + 1330.0), 1e-5, 1e-6)


def test_frame_names():
    names = ["gcrf", "ICRF", "J2000", "ITRF2014", "ITRF-93", "tod"]
    assert [frame_named(name) for name in names] == ["GCRF", "GCRF", "EME2000", "ITRF", "ITRF", "TOD"]
    with refused("'MOD'", "GCRF, EME2000, TOD, TEME, ITRF"):
        frame_named("MOD")
