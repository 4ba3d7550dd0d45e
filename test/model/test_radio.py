import numpy as np
import pytest

from support.scenarios import SETUPS
from uavmec_ros import InputError, LogDistance
from uavmec_ros.model.radio import radio_from_mapping

LOG_DISTANCE = {"bandwidth_hz": 1e6, "noise_dbm": -60, "gain_at_1m_db": -30, "exponent": 2}


def test_log_distance_from_power_to_rate():
    radio = LogDistance(**LOG_DISTANCE)
    assert radio.gain(60, 80) == pytest.approx(1e-7)
    assert radio.snr(0.15, 60, 80) == pytest.approx(15)
    assert radio.rate_bps(np.array([0, 1, 15])) == pytest.approx([0, 1e6, 4e6])


def test_a_device_on_its_antenna_has_a_finite_gain():
    assert np.isfinite(LogDistance(**LOG_DISTANCE).gain(0, 0))


@pytest.mark.parametrize(("elevation_deg", "excess_db"), [(90, 1.0), (9.61, 20 - 19 / 10.61)])
def test_air_to_ground_adds_a_loss_by_elevation_in_degrees(elevation_deg, excess_db):
    angle = np.radians(elevation_deg)
    gain = SETUPS["fewest_uavs"]["radio"].gain(100 * np.cos(angle), 100 * np.sin(angle))
    assert -10 * np.log10(gain) == pytest.approx(80.407 + excess_db, abs=2e-3)  # free space at 2.5 GHz


def test_optional_figures_default_to_no_effect():
    plain, full = LogDistance(**LOG_DISTANCE), LogDistance(**LOG_DISTANCE, min_snr_db=10, rician_k=3)
    assert (plain.min_snr, plain.scattered) == (0, 0)
    assert (full.min_snr, full.scattered) == (10, 0.25)


def test_the_model_is_chosen_by_name():
    assert radio_from_mapping(dict(model="log_distance", **LOG_DISTANCE)) == LogDistance(**LOG_DISTANCE)
    with pytest.raises(InputError, match=r"model: .* did you mean 'log_distance'"):
        radio_from_mapping(dict(model="logdistance", **LOG_DISTANCE))
    with pytest.raises(InputError, match="model: expected log_distance or air_to_ground"):
        radio_from_mapping(LOG_DISTANCE)
