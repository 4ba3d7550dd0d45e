"""What goes into the report."""

import dataclasses
import json
import re

import numpy as np
import pytest

from support.recordings import made_up
from support.scenarios import tiny
from uavmec_ros.bags.recording import RecordedWarning
from uavmec_ros.report import charts, events, film
from uavmec_ros.report.page import write_report
from uavmec_ros.report.serving import uav_coverage_m

DEVICES = [[100, 200], [500, 100]]


def described(recording, folder):
    write_report(recording, folder / "report.html")
    return json.loads(re.search('application/json">(.*)</script>', (folder / "report.html").read_text())[1])


def test_a_long_run_is_thinned_but_keeps_its_one_near_miss(tmp_path):
    warnings = [RecordedWarning(time_s, time_s, "/planner", "slow") for time_s in range(50_000, 52_000)]
    recording = made_up(DEVICES, duration_s=86_400, steps=5_000, warnings=warnings)
    first, second = recording.uavs.values()
    second.positions[2_777] = first.positions[2_777] + [3, 0, 4]
    run = described(recording, tmp_path)

    assert {"name": "closest approach", "value": "5.0 m", "alert": True} in run["figures"]
    assert min(filter(None, run["charts"][-1]["lines"][0]["values"])) == 5
    assert max(len(line["times"]) for chart in run["charts"] for line in chart["lines"]) < 3 * charts.BUCKETS
    assert max(len(frames["times"]) for frames in run["frames"].values()) <= film.MAX_FRAMES
    texts = [event["text"] for event in run["events"]]
    assert len(texts) == events.MAX_EVENTS + 1
    assert {"Two UAVs are closer than 10 m", "1,004 more events are left out of this list"} <= set(texts)


def test_a_larger_crowd_gets_fewer_frames():
    frames = film.film(made_up(np.zeros((20_000, 2)), duration_s=3_600, steps=2), 0)
    assert len(frames["devices"]["times"]) * 20_000 == film.MAX_DEVICE_CELLS


def test_no_approach_is_made_up_for_a_uav_that_was_silent():
    recording = made_up(DEVICES)
    track, heard = recording.uavs["uav_2"], np.r_[0:60, 90:101]
    silent = dataclasses.replace(track, times_s=track.times_s[heard], positions=track.positions[heard])
    _, gaps_m = charts.closest_approach(
        dataclasses.replace(recording, uavs=recording.uavs | {"uav_2": silent})
    )
    assert np.flatnonzero(np.isnan(gaps_m)).tolist() == [0, *range(60, 90)]  # at first, neither is aloft
    assert gaps_m[-1] == 300


def test_coverage_ends_where_the_objective_stops_serving():
    heights_m = np.array([50.0])
    assert uav_coverage_m(tiny("most_served"), heights_m) == pytest.approx(np.sqrt(190**2 - 50**2))
    assert uav_coverage_m(tiny("lowest_latency"), heights_m) == 0
    scenario = tiny("fewest_uavs", side_m=1000)
    (radius_m,) = uav_coverage_m(scenario, heights_m)
    assert (
        scenario.radio.snr(5, radius_m, 50)
        >= scenario.radio.min_snr
        > scenario.radio.snr(5, radius_m + 3, 50)
    )


def test_the_timeline_has_each_uav_s_activities(tmp_path):
    timeline = described(made_up(DEVICES), tmp_path)["timeline"]
    names = [activity["name"] for activity in timeline["activities"]]
    near_s = [25, 38.4]  # one is then 25 m below its site, and the other 100 m from it: each 10 s of flight
    for row, serving_s in zip(timeline["rows"], near_s, strict=True):
        assert [names[code] for code in row["values"]] == ["in transit", "serving"]
        assert row["times"] == pytest.approx([1, serving_s], abs=0.2)
