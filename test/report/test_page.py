"""The report, in a real browser."""

import dataclasses

import numpy as np
import pytest

from support.browser import CHROMIUM, chromium
from support.recordings import made_up
from support.scenarios import tiny
from support.sites import RADIO, site
from uavmec_ros import solve
from uavmec_ros.bags.recording import DeviceHistory, RecordedPlan, RecordedWarning, UavTrack
from uavmec_ros.report.page import write_report

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on PATH: sudo apt install chromium")

DEVICES = [[300, 300], [100, 200], [500, 100], [550, 550]]  # the first is in the middle of the map


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


@pytest.fixture
def show(tab, tmp_path):
    """Opens a recording's page, which must ask for nothing and report no error."""
    path = tmp_path / "report.html"

    def show(recording):
        write_report(recording, path)
        tab.open(path)
        return tab

    yield show
    tab.settle()
    assert tab.problems == []
    assert [url for url in tab.requests if not url.startswith("data:")] == [path.as_uri()]


def picture(tab):
    return tab.evaluate("document.querySelector('#map').toDataURL()")


def test_the_slider_moves_the_map_the_charts_and_the_events(show):
    tab = show(made_up(DEVICES))
    assert (tab.text("#clock"), tab.text("#offloaded"), tab.text("#unserved")) == ("1:40", "3", "1")
    assert "delivered3" in tab.text(".chart")
    assert "serving2" in tab.text(".chart:last-child")
    assert "on station" in tab.text("[aria-current]")
    at_the_end = picture(tab)

    tab.point("#time", 0.25, click=True)
    assert tab.text("#clock") in ("0:24", "0:25")
    assert (tab.text("#offloaded"), tab.text("#unserved")) == ("0", "4")
    assert "delivered0" in tab.text(".chart")
    assert "in transit2" in tab.text(".chart:last-child")
    assert "planned3" in tab.text(".chart")
    assert "in transit" in tab.text("[aria-current]")
    assert picture(tab) != at_the_end

    tab.point(".plot canvas", 0.99, click=True)
    assert tab.text("#offloaded") == "3"
    tab.point("#events button", click=True)
    assert tab.text("#clock") == "0:01"


def test_buildings_and_the_link_that_one_blocks_are_drawn(show):
    open_ground = made_up([*DEVICES[:3], [560, 150]])
    tab = show(open_ground)
    assert tab.evaluate("document.querySelector('#blocked').hidden")
    without = picture(tab)

    airspace = site([(520, 130, 550, 170, 40)], zones=[(20, 500, 90, 580, 0, np.inf)])
    scenario = dataclasses.replace(open_ground.scenario, airspace=airspace, radio=RADIO)
    tab = show(dataclasses.replace(open_ground, scenario=scenario))
    assert not tab.evaluate("document.querySelector('#blocked').hidden")
    assert picture(tab) != without


def test_the_keyboard_steps_zooms_and_plays_a_run_on_the_wall_clock(show):
    tab = show(made_up(DEVICES, start_s=1.8e9))
    for key, clock in [
        ("Home", "0:00"),
        ("ArrowRight", "0:01"),
        ("]", "0:50"),
        ("[", "0:01"),
        ("End", "1:40"),
    ]:
        tab.press(key)
        assert tab.text("#clock") == clock
    whole = picture(tab)
    tab.press("+")
    assert picture(tab) != whole
    tab.press("0")
    assert picture(tab) == whole

    playing = "document.querySelector('#play').ariaPressed == 'true'"
    tab.press(" ")
    tab.wait(f"{playing} && document.querySelector('#time').valueAsNumber > 0.5")
    tab.point("#play", click=True)
    assert not tab.evaluate(playing)
    tab.press(" ")
    for _ in range(5):
        tab.press("ArrowUp")
    tab.wait(f"!({playing})")
    assert tab.text("#clock") == "1:40"


def test_names_stay_text(show):
    name = "</script><img src=x onerror=alert(1)><!-- $run &amp; é"
    warnings = [RecordedWarning(5, 6, "/planner", f"unknown ids: {name}")]
    tab = show(made_up(DEVICES, ids=[name, "b", "c", "d"], warnings=warnings, notes=[name]))
    tab.point("#map")
    assert tab.text("#tooltip p") == name
    assert "served by uav_1" in tab.text("#tooltip")
    assert name in tab.text("#events")
    assert name in tab.text("#subtitle")
    assert tab.evaluate("[document.images.length, document.scripts.length]") == [0, 2]


def test_a_mission_opens_halfway_with_its_schedule(show):
    scenario = tiny("deadline_mission", DEVICES)
    plan = solve(scenario, "greedy_deadline")
    tab = show(made_up(DEVICES, scenario=scenario, plans=[RecordedPlan(5, 1, plan, start_s=20)]))
    assert tab.text("#clock") == "0:35"
    assert int(tab.text("#offloaded")) + int(tab.text("#local")) == plan.solution.served.sum() > 0
    assert "Mission 1 begins" in tab.text("[aria-current]")
    tab.press("[")
    tab.point("#map")
    assert "to be served by uav_" in tab.text("#tooltip")
    tab.press("End")
    assert "\nserved by uav_" in tab.text("#tooltip")
    tab.press("Home")
    assert tab.text("#unserved") == "4"


def test_a_recording_with_nothing_in_it_says_so(show):
    silent = UavTrack(np.empty(0), np.empty((0, 3)), np.empty((0, 3)), np.empty(0), np.empty(0))
    nothing = {"plans": [], "services": [], "flight_states": [], "devices": DeviceHistory(), "end_s": 0.0}
    tab = show(dataclasses.replace(made_up(DEVICES, uavs=1), uavs={"uav_1": silent}, **nothing))
    assert tab.text("h1") == "1 UAV over 0 devices"
    assert "No UAV reported its battery" in tab.text("#charts")
    tab.press("End")


def test_a_large_crowd_is_all_there(show):
    tab = show(made_up(np.random.default_rng(0).uniform(0, 600, (5000, 2)), uavs=100, steps=10))
    assert (tab.text("#offloaded"), tab.text("#unserved")) == ("4,999", "1")
