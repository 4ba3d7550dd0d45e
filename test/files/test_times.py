"""Times as people write them, and tables that are traces without saying so."""

import numpy as np
import pytest

from support.files import devices_of, trace_of
from support.forms import write_gpx, zipped
from uavmec_ros import InputError
from uavmec_ros.files.tables.layout import TableLayout
from uavmec_ros.files.tables.points import PointFile
from uavmec_ros.files.tables.time_columns import find_times
from uavmec_ros.files.tables.tracks import is_trace

DAY_S = 86_400


@pytest.fixture
def write(tmp_path):
    def write(text, name="t.csv"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write


def walk(title, *times):
    return f"id;{title};x;y\n" + "".join(f"a;{time};{10 * row};0\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("title", "first", "second", "apart_s"),
    [
        ("time", "2025-05-06T09:00:00Z", "2025-05-06T11:00:01.25+02:00", 1.25),
        ("time", "2025-03-30 01:59:00+01", "2025-03-30 03:01:00+02", 120),
        ("time", "2025-03-30 01:59 CET", "2025-03-30 03:01 CEST", 120),
        ("time", "2025-05-06 09:00:00 -0330", "2025-05-06 12:31:00 UTC", 60),
        ("time", "2025-05-06 09:00 IST", "2025-05-06 09:01 IST", 60),
        ("time", "2025/05/06 23:59:30", "2025/05/07", 30),
        ("time", "20250506T090000Z", "20250506T090130Z", 90),
        ("time", "20250506235900", "20250507000100", 120),
        ("time", "12/05/2025 11:59 PM", "13/05/2025 12:01 AM", 120),
        ("time", "5/12/25 12:00 pm", "5/13/25 1:00 pm", DAY_S + 3600),
        ("Zeit", "01.02.2025 09:00:00,5", "02.02.2025 09:00:01", DAY_S + 0.5),
        ("seen", "6 May 2025 09:00", "May 7th, 2025 at 9:00", DAY_S),
        ("seen", "Tue Apr 03 18:00:09 +0000 2012", "Tue Apr 03 19:00:10 +0100 2012", 1),
        ("seen", "06-Sept-2025 09:00", "06/Sep/2025:09:00:30", 30),
        ("time", "2025050623", "2025050701", 7200),
        ("time", "2025年5月6日 1:00 p. m.", "2025年5月6日 1:01 p. m.", 60),
        ("recorded", "1746522000", "1746522060", 60),
        ("time", "23:59", "24:01:30", 150),
        ("timestamp", "1746522000", "1746522060.5", 60.5),
        ("timestamp", "1746522000000", "1746522000100", 0.1),
        ("time_s", "1746522000000000", "1746522060000000", 60),
        ("fix_time", "1746522000000000000", "1746522064000000000", 64),
        ("Time (ms)", "500", "2000", 1.5),
        ("t_min", "1", "3", 120),
        ("time_s", "20250506", "20250606", 100),
        ("Date;Time", "2025-05-06;23:59:00", "2025-05-07;00:01:00", 120),
        ("Date;Hour", "2025-05-06 00:00:00;23", "2025-05-07 00:00:00;1", 7200),
        ("utc;local time", "1746522000;2025-05-06 11:00", "1746522060;2025-05-06 11:01", 60),
    ],
)
def test_each_way_of_writing_a_time(write, title, first, second, apart_s):
    assert trace_of(write(walk(title, first, second))).time_s.tolist() == pytest.approx(
        [0, apart_s], abs=1e-6
    )


@pytest.mark.parametrize(
    ("title", "times", "words", "choice", "apart_s"),
    [
        (
            "time",
            ["01/02/2025 9:00", "02/02/2025 9:00"],
            "'01/02/2025' may have the day or the month",
            "day_first",
            DAY_S,
        ),
        (
            "time",
            ["01/02/2025 9:00", "02/02/2025 9:00"],
            "day_first or month_first",
            "month_first",
            31 * DAY_S,
        ),
        ("time", ["25-05-06 23:59", "25-05-07 00:01"], "or the year first", "%y-%m-%d %H:%M", 120),
        ("time", ["45783.25", "45783.26"], "faster than 150 m/s", "days", 864),
        ("date", ["39744.1201851852", "39744.6201851852"], "does not show its unit", "days", DAY_S / 2),
        ("time", ["6 5 25 09h00", "6 5 25 09h01"], "t.csv:2: time: expected a date", "%d %m %y %Hh%M", 60),
    ],
)
def test_what_is_ambiguous_is_an_error_that_says_how_to_choose(write, title, times, words, choice, apart_s):
    path = write(walk(title, *times))
    with pytest.raises(InputError, match=words):
        trace_of(path, time_format=None)
    assert trace_of(path, time_format=choice).duration_s == pytest.approx(apart_s)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (
            walk("time", "13/01/2025", "01/13/2025"),
            "'13/01/2025' has the day first, and '01/13/2025' the month",
        ),
        (
            walk("time", "2025-05-06 9:00Z", "2025-05-06 9:01Z", "2025-05-06 9:02"),
            "t.csv:4: .*a date with a zone",
        ),
        (
            walk("time", "2025-02-27 9:00", "2025-02-28 9:00", "2025-02-30 9:00"),
            "t.csv:4: time: expected a date",
        ),
        (walk("time", "23:58", "23:59", "00:01"), "pass midnight"),
        (walk("start;end", "9:00;9:05", "9:10;9:30"), "'start' and 'end' could each be time_s"),
        ("id,time_s,x,y\nq,0,0,0\nr,5,10,0\n", "no id has a second row"),
        (
            "time,x,y\n5,0,0\n1,900,0\n9,30,0\n2,70,0\n",
            "needs an id, since the times in time are not those of one",
        ),
        ("time,x,y\n1,0,0\n2,900,0\n3,30,0\n4,970,0\n", "faster than 150 m/s; name the id"),
        ("who,time_s,x,y\n7,0,0,0\n8,60,900,0\n7,90,9,0\n8,150,909,0\n", "needs an id.* it may be who"),
        (walk("date;time", "2025-05-06;125959", "2025-05-06;130000"), "'time' may go with date"),
        (walk("month;day;hour", "5;6;23", "5;7;1"), "'hour' may go with month, day"),
        ("car_id,driver_id,time,x,y\n1,1,0,0,0\n1,2,5,9,0\n2,1,9,0,9\n2,2,12,9,9", "could each be id"),
    ],
)
def test_a_trace_that_cannot_be_made_sense_of(write, table, words):
    with pytest.raises(InputError, match=words):
        trace_of(write(table))


@pytest.mark.parametrize(
    ("table", "ids"),
    [
        ("time,x,y\n0,0,0\n5,10,0\n", ("d1",)),
        ("id,time,x,y\n1,0,0,0\n2,5,10,0\n3,9,20,0\n", ("d1",)),
        ("id,track,time,x,y\n1,a,0,0,0\n2,a,5,10,0\n1,b,7,0,0\n2,b,9,20,0\n", ("a", "b")),
        ("id,group_id,time,x,y\n1,g,0,0,0\n2,g,0,10,0\n1,g,7,0,5\n2,g,7,20,0\n", ("1", "2")),
        ("event-id,timestamp,x,y,individual-local-identifier\n71,0,0,0,fox\n93,5,9,0,fox\n", ("fox",)),
        ("uid,time,x,y\n1,0,0,0\n2,1,900,0\n1,10,9,0\n2,11,909,0\n", ("1", "2")),
        ("x,y,seen\n0,0,1746522000\n9,0,1746522060\n18,0,1746522120\n", ("d1",)),
        ("id,x,y,created_at\na,0,0,2025-05-06 09:00\na,9,0,2025-05-06 09:01\n", ("a",)),
        ("time,x,y,count\n0,0,0,4\n0,90,0,2\n60,0,0,5\n", ("p1", "p2")),
        ("id,time_s,x,y\n1,0,0,0\n2,0,10,0\n", ("1", "2")),
        ("# time  x\ty\n 0 0 0\n# paused\n 5 10 0\n", ("d1",)),
        ("cab time x y\nc 2025-05-06 09:00:00 0 0\nc 2025-05-06 09:01:00 9 0\n", ("c",)),
    ],
)
def test_which_rows_make_a_track(write, table, ids):
    file = PointFile(write(table), ["time_s"], TableLayout())
    assert is_trace(file, find_times(file))
    assert trace_of(write(table)).ids == ids


@pytest.mark.parametrize(
    "table",
    [
        "id,x,y,timestamp\na,0,0,2025-05-06 09:00\nb,10,0,2025-05-06 09:01\n",
        "sensor_id,x,y,timestamp\n1,0,0,2025-05-06 09:00\n2,10,0,2025-05-06 09:01\n",
        "id,x,y,time\n1,0,0,50\n2,10,0,20\n3,0,9,70\n4,9,9,10\n",
        "zone_id,x,y,last_updated\n7,0,0,2025-05-06 09:00\n7,10,0,2025-05-06 09:01\n",
        "zone_id,x,y,date\n7,0,0,2025-05-06\n7,10,0,2025-05-09\n",
        "x,y,time\n0,0,60\n10,0,60\n",
    ],
)
def test_devices_with_a_time_each_stay_devices_and_the_time_is_named(write, table, caplog):
    caplog.set_level("INFO")
    assert len(devices_of(write(table))[0]) == table.count("\n") - 1
    assert f"whatever the times in {table.split()[0].split(',')[-1]}" in caplog.text


def test_a_trace_is_refused_as_devices_unless_a_scenario_has_it_so(write, caplog):
    path = write("person_id,timestamp,x,y\na,0,0,0\na,5,10,0\n")
    with pytest.raises(InputError, match="timestamp makes it a trace"):
        devices_of(path)
    assert len(devices_of(path, ignore=["timestamp"])[0]) == len(devices_of(path, stored=True)[0]) == 2
    assert "timestamp makes it a trace" in caplog.text


def test_a_row_that_is_repeated_whole_is_passed_over(write, caplog):
    caplog.set_level("INFO")
    assert trace_of(write("id,time,x,y\na,0,0,0\na,5,9,0\na,5,9,0\n")).time_s.tolist() == [0, 5]
    assert "passed over 1 row that another repeats" in caplog.text


@pytest.mark.parametrize("packed", [False, True])
def test_a_folder_has_a_track_in_each_file(write, tmp_path, packed):
    preamble = (
        "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n0,2,255,My Track,0,0,2,8421376\n0\n"
    )
    for name, minute in (("ann", 0), ("bob", 1)):
        rows = (f"39.98{i},116.31{i},0,492,39744.1,2008-10-23,02:0{minute + i}:00\n" for i in range(3))
        write(preamble + "".join(rows), f"walks/{name}.plt")
    write("Made up.", "walks/README")
    write("", "walks/cy.plt")
    path = zipped(tmp_path / "w.zip", *(tmp_path / "walks").iterdir()) if packed else tmp_path / "walks"
    trace = trace_of(path, columns={"lat": "1", "lon": "2"})
    assert (trace.ids, trace.time_s.tolist()) == (("ann", "bob"), [0, 60, 120, 60, 120, 180])


def test_files_that_number_their_rows_or_name_their_tracks_alike_are_still_apart(write, tmp_path):
    (tmp_path / "gpx").mkdir()
    for name, start_s in (("a", 0), ("b", 10)):
        write(f"id,time,x,y\n1,{start_s},0,0\n2,{start_s + 5},9,0\n", f"csv/{name}.csv")
        fixes = "".join(
            f'<trkpt lat="46.9" lon="7.4{i}"><time>2025-05-06T09:0{i}:00Z</time></trkpt>' for i in (0, 1)
        )
        write_gpx(
            tmp_path / f"gpx/{name}.gpx", f"<trk><name>Morning run</name><trkseg>{fixes}</trkseg></trk>"
        )
    assert trace_of(tmp_path / "csv").ids == trace_of(tmp_path / "gpx").ids == ("a", "b")


def test_a_file_for_each_day_goes_on_with_the_same_people(write, tmp_path):
    for day in (6, 7):
        write(
            f"user,time,x,y\nann,2025-05-0{day} 09:00,{day},0\nbob,2025-05-0{day} 09:00,0,{day}\n",
            f"days/{day}.csv",
        )
    trace = trace_of(tmp_path / "days")
    assert trace.ids == ("ann", "bob")
    np.testing.assert_array_equal(trace.xy, [[6, 0], [7, 0], [0, 6], [0, 7]])
