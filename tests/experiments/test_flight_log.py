"""A real flight's log: reading it, finding its start, and refusing one of another flight. The logs are made up."""

import struct

import numpy as np
import pandas as pd
import pytest

import dvop_lib as dv
from experiments.reporting.results import COMMITTED
from experiments.simulation.alignment import aligned
from experiments.simulation.tracking import XYZ, read_log, tracking_errors

NOISE = 0.1  # m on each axis


@pytest.fixture(scope="module")
def plan():
    return dv.read_plan(COMMITTED / "flight/plans/simulated_9.json")


def flown(plan, start=100.0, seed=0, rate=20):
    """The plan with noise, between two hovers."""
    times = np.arange(-8, plan.duration + 5, 1 / rate)
    positions = plan.trajectory.at(times.clip(0, plan.duration))[0]
    positions = positions + np.random.default_rng(seed).normal(0, NOISE, positions.shape)
    return pd.DataFrame(positions, columns=XYZ).assign(t=times + start)[["t", *XYZ]]


def north_east_down(log):
    return log.assign(x=log.y, y=log.x, z=-log.z)


def ulog(log, topic="vehicle_local_position", valid=True):
    """The bytes of a PX4 log, by the format's specification."""

    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    fields = f"{topic}:uint64_t timestamp;float x;float y;float z;bool xy_valid;bool z_valid;"
    parts = [b"ULog\x01\x12\x35\x01", bytes(8), message("F", fields.encode()), message("A", bytes(3) + topic.encode())]
    for row in north_east_down(log).assign(valid=valid).itertuples():
        parts.append(message("D", struct.pack("<HQfff??", 0, round(row.t * 1e6), row.x, row.y, row.z, row.valid, True)))
    return b"".join(parts)


@pytest.mark.parametrize(("seed", "start", "rate"), [(0, 12.537, 50), (1, -3.21, 10), (2, 1.7e9 + 0.04, 20)])
def test_the_start_is_estimated_and_said(plan, seed, start, rate):
    log = flown(plan, start, seed, rate)
    shifted, said = aligned(log, plan)
    found = log.t[0] - shifted.t[0]
    assert found == pytest.approx(start, rel=0, abs=0.01)
    assert f"estimated: t = {found:.3f} s" in said
    assert tracking_errors(shifted, plan)["rmse"] == pytest.approx(NOISE * 3**0.5, rel=0.1)


def test_a_given_start_is_used_and_a_better_one_is_said(plan):
    shifted, said = aligned(flown(plan), plan, start=100.2)
    assert tracking_errors(shifted, plan)["rmse"] > 1
    assert "given as t = 100.200 s" in said
    assert "t = 100.00" in said or "t = 99.99" in said


def test_a_clock_that_leaps_before_the_flight_does_no_harm(plan):
    log = flown(plan, start=1.7e9)
    log.loc[0, "t"] = 0
    assert aligned(log, plan)[0].t[1] == pytest.approx(-7.95, abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (north_east_down, "north-east-down"),
        (lambda log: log.assign(z=log.z - 10), r"moved by \[-?0.0, -?0.0, 10.0\] m"),
        (lambda log: log.assign(x=-log.x), "does not follow"),
        (lambda log: log.assign(x=0, y=0, z=10), "No start fits"),
        (lambda log: log.assign(t=2 * log.t), "does not follow"),
        (lambda log: log.assign(t=1e6 * log.t), "in seconds"),
        (lambda log: log[log.t < 101], "too short"),
        (lambda log: log[:0], "too short"),
        (lambda log: log[~log.t.between(103, 105.2)], "no sample for"),
    ],
)
def test_a_log_that_does_not_follow_its_plan_is_refused_with_the_cause(plan, change, message):
    with pytest.raises(dv.InputError, match=message):
        aligned(change(flown(plan)), plan)


def test_a_start_that_is_far_off_is_refused_with_the_right_one(plan):
    with pytest.raises(dv.InputError, match=r"But t = (100\.00|99\.99)"):
        aligned(flown(plan), plan, start=96)


def test_a_ulog_is_turned_to_east_north_up_and_moved_to_its_origin(plan, tmp_path):
    log = flown(plan)
    valid = log.index >= 5
    (tmp_path / "log.ULG").write_bytes(ulog(log.assign(z=log.z - 10), valid=valid))
    read = read_log(tmp_path / "log.ULG", origin=(0, 0, 10))
    assert read.to_numpy() == pytest.approx(log[valid].to_numpy(), abs=1e-4)


def test_a_bad_ulog_is_refused_with_its_cause(plan, tmp_path):
    file = tmp_path / "log.ulg"
    with pytest.raises(dv.InputError, match="cannot read"):
        read_log(file)
    for content, message in (b"t,x,y,z\n" * 9, "cannot read"), (ulog(flown(plan), "sensor_gps"), "no positions"):
        file.write_bytes(content)
        with pytest.raises(dv.InputError, match=message):
            read_log(file)
