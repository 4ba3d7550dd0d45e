import dataclasses
import itertools
import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

from support.scenarios import tiny
from uavmec_ros import Devices, InputError, Plan, solve
from uavmec_ros.model.plan import Mission, Score
from uavmec_ros.report.mission import draw_mission
from uavmec_ros.report.saving import save_figure
from uavmec_ros.report.style import ALERT, INK


def idle_plan(scenario, uavs, slots=30):
    """The UAVs stay over the pad, and nobody is served."""
    devices = len(scenario.devices)
    mission = Mission(
        scenario.fleet.ids[:uavs],
        np.full((uavs, slots, 3), 300.0),
        scenario.devices.ids,
        np.zeros(devices, bool),
        *np.zeros((2, devices, slots)),
        *np.zeros((2, uavs, devices, slots)),
    )
    return Plan(
        objective=scenario.objective, planner="p", seed=0, solve_time_s=0, score=Score(0), solution=mission
    )


@pytest.fixture
def errand():
    """uav_2 flies east, hovers from 10 to 20 s to help d1, and returns. d2 computes alone; d3 is unserved."""
    xy = [[500, 350], [100, 100], [100, 500]]
    scenario = tiny("deadline_mission", xy, task={"deadline_s": [25, 99, 12]}, no_fly=[(0, 0, 9, 9)])
    plan = idle_plan(scenario, 2)
    mission = plan.solution
    mission.paths[1, :, 0] = np.interp(range(30), [0, 10, 20, 29], [300, 500, 500, 300])
    mission.airtime[1, 0, 10:15], mission.uav_cpu_hz[1, 0, 11:21], mission.cpu_hz[1] = 0.5, 2e9, 5e8
    mission.served[:2] = True
    return scenario, plan


def texts(axes):
    return {text.get_text(): text for text in axes.texts}


def filled(axes):
    """For each band: its colour, its lane, when it starts and ends, and the share of the lane it reaches."""
    bands = []
    for layer in axes.collections:
        for path in layer.get_paths() if isinstance(layer, PolyCollection) else ():
            time_s, y = path.vertices.T
            share = 0.5 - (y - round(y[0])) / 0.8
            if len(busy := time_s[share > 1e-9]):
                bands.append(
                    (
                        to_hex(layer.get_facecolor()[0]),
                        round(y[0]),
                        busy.min(),
                        busy.max(),
                        round(share.max(), 3),
                    )
                )
    return bands


def test_the_map_shows_each_kind_of_device_with_its_deadline(errand, legend):
    figure = draw_mission(*errand, {"uav_2": [[300, 300, 0], [900, 300, 100]], "uav_1": []})
    kinds = ["offloaded (1)", "local (1)", "unserved (1)", "upload", "name · deadline"]
    assert legend(figure) == ["no-fly zone", "uav_1", "uav_2", "every 5 s", "pad", *kinds, "flown"]
    labels = texts(figure.axes[0])
    assert [labels[each].get_color() for each in ("d1 · 25 s", "d2 · 99 s", "d3 · 12 s")] == [INK, INK, ALERT]
    assert figure.axes[0].get_xlim()[1] > 900


def test_paths_show_their_direction_and_a_hover_has_one_tick(errand):
    axes = draw_mission(*errand).axes[0]
    assert list(texts(axes)["5 s"].xy) == [400, 300]
    assert list(texts(axes)["10\N{EN DASH}20 s"].xy) == [500, 300]
    eastward = [arrow.xy[0] > arrow.xyann[0] for arrow in axes.texts if not arrow.get_text()]
    assert (eastward[0], eastward[-1]) == (True, False)


def test_lanes_show_the_schedule_in_order_of_deadline(errand):
    chart, airtime, cpu, _, load = draw_mission(*errand).axes
    colour = next(line.get_color() for line in chart.lines if line.get_label() == "uav_2")
    assert [label.get_text() for label in airtime.get_yticklabels()] == ["d3", "d1", "d2"]
    assert filled(airtime) == [(colour, 1, 10, 15, 0.5)]
    assert [band[1:] for band in filled(cpu)] == [(2, 0, 30, 0.25), (1, 11, 21, 1)]
    assert [band[1:] for band in filled(load)] == [(1, 11, 21, 0.5), (2, 0, 30, 0.333)]
    marks = {layer.get_label(): layer for layer in airtime.collections}
    assert [segment[0, 0] for segment in marks["deadline"].get_segments()] == [12, 25]
    assert marks["deadline after the mission"].get_offsets().tolist() == [[30, 2]]


@pytest.mark.parametrize(("history", "drawn"), [((), [2]), ((math.nan, 1, 2), [math.nan, 1, 2])])
def test_convergence_shows_the_history_under_the_bound(errand, history, drawn):
    scenario, plan = errand
    axes = draw_mission(scenario, dataclasses.replace(plan, history=history, score=Score(2, 3))).axes[3]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), drawn)
    assert "bound 3" in texts(axes)
    assert axes.get_ylim()[1] > 3


@pytest.mark.parametrize(
    ("devices", "uavs", "slots"), [(0, 0, 30), (0, 2, 30), (1, 0, 0), (60, 4, 30), (200, 12, 30)]
)
def test_any_size_can_be_saved(tmp_path, devices, uavs, slots):
    scenario = tiny("deadline_mission", devices, fleet={"size": 12})
    figure = draw_mission(scenario, idle_plan(scenario, uavs, slots))
    save_figure(figure, tmp_path / "f.svg")
    assert len(figure.axes[1].get_yticklabels()) == (devices if devices <= 60 else 0)


def test_labels_of_neighbours_do_not_overlap():
    scenario = tiny("deadline_mission", [[100, 100], [102, 100], [104, 101]])
    figure = draw_mission(scenario, idle_plan(scenario, 0))
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [texts(figure.axes[0])[f"d{n} · 30 s"].get_window_extent(renderer) for n in (1, 2, 3)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_names_stay_text_and_long_ones_keep_their_ends(tmp_path):
    devices = Devices.at([[9, 9], [99, 99]], [r"$\oops{$", "camera-at-the-north-gate-17"])
    scenario = tiny("deadline_mission").with_devices(devices)
    figure = draw_mission(scenario, idle_plan(scenario, 1))
    save_figure(figure, tmp_path / "f.svg")
    assert [label.get_text() for label in figure.axes[1].get_yticklabels()] == [r"$\oops{$", "came…te-17"]


def test_a_deployment_is_refused():
    scenario = tiny("most_served", 0)
    with pytest.raises(InputError, match="not paths to draw"):
        draw_mission(scenario, solve(scenario))
