"""The kernels against the model in plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from cameras import GAMMA, TIMES

import napari_hdr as hdr
from napari_hdr.core.pieces import piece_at
from napari_hdr.core.placement import Placement
from napari_hdr.merging.errors import plain_uncertainty
from napari_hdr.merging.merger import Plane
from napari_hdr.merging.readings import per_frame
from napari_hdr.merging.steering import Steering
from napari_hdr.merging.variance import ghost_variance
from napari_hdr.response.errors import KNOTS, FrameErrors


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[("u1", 3, "noise"), ("u1", 1, "noise"), ("u2", 3, "hat"), ("u1", 3, "hat")])
def merged(request, rng):
    """Any values at all, in frames that were moved and miss their borders."""
    dtype, colours, weighting = request.param
    top = np.iinfo(dtype).max
    frames = rng.integers(-top // 4, 1.6 * top, (4, 70, 300, colours)).clip(0, top).astype(dtype)
    spans = np.stack([rng.integers(0, 9, (4, 70)), rng.integers(280, 301, (4, 70))], -1)
    spans[1] = 0, 300
    placement = Placement(spans, np.array([0.7, 1, 0.6, 1]), np.array([0.1, 0, 0.2, 0.3]), 1)
    errors = FrameErrors(rng.uniform(0.004, 0.02, (len(KNOTS), colours)), 6.0, 0.05)
    frames = frames if colours == 3 else frames[..., 0]
    bracket = hdr.Bracket(frames, TIMES[[2, 0, 3, 1]], placements=np.array(placement))
    return hdr.merge(bracket, replace(GAMMA, errors=errors, white=top), weighting=weighting)


def plane_of(merged):
    return merged.merger.plane(piece_at(merged.bracket, ()))


@pytest.mark.parametrize("step", [1, 3])
def test_the_readings(merged, step, rng):
    plane, rows = plane_of(merged), slice(0, 70)
    trust = rng.choice(np.float32([0, 0.3, 1]), (4, -(-70 // step), 300 // step, 1))
    for quick, plain in zip(plane.read(rows, trust, step), plane.read_plainly(rows, trust, step)):
        np.testing.assert_allclose(np.float32(quick), np.float32(plain), 1e-4, 1e-6)


@pytest.mark.parametrize("steered", [False, True])
def test_the_sums(merged, steered, monkeypatch):
    if steered:
        trust, forced = np.ones((4, 35, 150), np.float32), np.zeros((4, 35, 150), np.float32)
        trust[2, 10:20, 25:40], forced[0, 30:, 100:110] = 0.2, 1
        steering = Steering(trust, forced, 2)
        merged = replace(merged, merger=replace(merged.merger, steer=lambda _: steering))
    quick = plane_of(merged).mean(), merged.uncertainty, merged.ghost_variance
    monkeypatch.setattr(Plane, "read", Plane.read_plainly)
    plane = plane_of(merged)
    spread = plane.map(lambda readings, _: ghost_variance(readings))
    for found, plain in zip(quick, (plane.plain_mean(), plain_uncertainty(plane), spread)):
        np.testing.assert_allclose(found.squeeze(), plain.squeeze(), 1e-3, 1e-5)


@pytest.mark.parametrize(("dtype", "colours"), [("u2", 1), ("u2", 3), ("f4", 1)])
@pytest.mark.parametrize("moved", [False, True])
def test_a_linear_sensor(dtype, colours, moved, rng):
    times = TIMES[[2, 0, 3, 1]]
    light = 4000 / TIMES.min() * 2 ** rng.uniform(-14, 1, (70, 300, colours))
    frames = (rng.normal(100, 3, (4, *light.shape)) + per_frame(times) * light).clip(1, 4095)
    frames = frames.astype(dtype)
    if dtype == "f4":
        frames[1, 5, :50] = frames[:, 6, :50] = np.nan
    spans = np.stack([rng.integers(0, 9, (4, 70)), rng.integers(280, 301, (4, 70))], -1)
    placement = Placement(spans, np.array([0.7, 1, 0.6, 1]), np.array([0.1, 0, 0.2, 0.3]), 1)
    bracket = hdr.Bracket(
        frames.squeeze(), times, placements=np.array(placement) if moved else None
    )
    merged = hdr.merge(bracket, hdr.Response.linear(black=100, white=4095), gain=2, read_noise=3)
    camera = merged.merger.camera
    unsure = replace(
        camera,
        black=replace(camera.black, error=np.full((1, colours), 2.0)),
        time_error=np.array([0.01]),
        frame_errors=np.array([[0.01, 0, 0.02, 0.03]]),
    )
    merged = replace(merged, merger=replace(merged.merger, camera=unsure, _models={})).calibrated(3)
    plane = plane_of(merged)
    assert plane.weighed_as_linear
    np.testing.assert_allclose(plane.mean(), plane.plain_mean(), 1e-4, 1e-3 / TIMES.min())
    np.testing.assert_allclose(merged.uncertainty, plain_uncertainty(plane).squeeze(), 1e-3)
