import numpy as np
import pytest

from support.radios import ODD_RADIOS, CappedRate, Clutter, with_radio
from support.scenarios import SETUPS, tiny
from uavmec_ros import InputError, LogDistance, Radio, associate, judge
from uavmec_ros.flight.margins import with_margins
from uavmec_ros.flight.worst_case_radio import worst_case_radio
from uavmec_ros.model.links import Links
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


@pytest.mark.parametrize("kind", [None, "air_to_ground", *ODD_RADIOS])
@pytest.mark.parametrize("cautious", [False, True])
def test_no_antenna_in_a_box_beats_the_limit(kind, cautious):
    scenario = tiny("fewest_uavs" if kind == "air_to_ground" else "most_served")
    radio = (with_radio(scenario, kind) if kind in ODD_RADIOS else scenario).radio
    radio = worst_case_radio(radio, 2, 1) if cautious else radio
    rng = np.random.default_rng(0)
    device = rng.uniform([0, 0, 0], [400, 400, 30], (2000, 3))
    low = rng.uniform([0, 0, -10], [400, 400, 100], (2000, 3))
    high = low + 10 ** rng.uniform(-2, 2.5, (2000, 3))
    assert np.all(radio.gain_between(device, rng.uniform(low, high)) <= radio.max_gain(device, low, high))


def test_a_radio_must_state_its_limit_and_a_changed_one_inherits_none():
    class NoLimit(Radio):
        def gain_between(self, device, antenna):
            return np.ones(antenna.shape[:-1])

    with pytest.raises(TypeError, match="max_gain"):
        NoLimit(bandwidth_hz=1, noise_dbm=0)
    assert with_radio(tiny("most_served"), Clutter).radio.best_gain(0, 20, 120) == np.inf


def test_margins_keep_a_radios_own_rate():
    scenario = with_radio(
        tiny("most_served", 60, side_m=50, task={"task_bits": 4e6, "cycles_per_bit": 475}), CappedRate
    )
    tight = with_margins(scenario)
    assert tight.radio.rate_bps(np.array([1.0, 100.0])) == pytest.approx([1e6, 2e6])
    deployment = associate(tight, {0: [25, 25, 50]})
    assert deployment.served.sum() == 42  # 8 s are left after the upload, and a task takes 0.19 s
    assert judge(scenario, deployment).violations == ()


@pytest.mark.parametrize("kind", ODD_RADIOS)
def test_margins_never_overstate_a_link(kind):
    scenario = with_radio(tiny("most_served"), kind)
    antennas = np.random.default_rng(0).uniform([0, 0, 20], [600, 600, 120], (200, 1, 3))
    assert np.all(Links(with_margins(scenario), antennas).gain() <= Links(scenario, antennas).gain())
