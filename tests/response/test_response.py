from contextlib import suppress

import numpy as np
import pytest
from cameras import GAMMA, LINEAR, TIMES, gamma_frames, linear_frames, scene
from hypothesis import given
from hypothesis import strategies as st

import napari_hdr as hdr
from napari_hdr.core.sensor import Sensor
from napari_hdr.response.debevec import debevec, pirinen
from napari_hdr.response.robertson import robertson
from napari_hdr.response.tidy import tidy

LIGHT = scene(200, 260)
BRACKET = hdr.Bracket(gamma_frames(LIGHT), TIMES)
KINDS = {
    "8-bit colour": BRACKET,
    "8-bit grey": hdr.Bracket(BRACKET.frames[..., 1], TIMES),
    "16-bit colour": hdr.Bracket(BRACKET.frames * np.uint16(257), TIMES),
    "16-bit grey": hdr.Bracket(BRACKET.frames[..., 1] * np.uint16(257), TIMES),
}


def curve_error(response):
    return np.std(np.log2(response.curve[25:245] / GAMMA.curve[25:245]), axis=0).max()


@pytest.mark.parametrize("kind", ["8-bit colour", "16-bit grey"])
@pytest.mark.parametrize(
    ("method", "stops"),
    [
        ("auto", 0.02),
        ("debevec", 0.04),
        ("mitsunaga-nayar", 0.04),
        ("robertson", 0.1),
        ("pirinen", 0.05),
    ],
)
def test_each_method_recovers_a_known_curve(method, stops, kind):
    response = hdr.recover_response(KINDS[kind], method)
    assert curve_error(response) < stops
    assert (np.diff(response.curve, axis=0) > 0).all()
    assert response.residual < 0.08


@pytest.mark.parametrize("kind", ["8-bit grey", "16-bit colour"])
def test_the_default_finds_a_curve_in_other_kinds_of_frame(kind):
    assert curve_error(hdr.recover_response(KINDS[kind])) < 0.02


def test_mitsunaga_nayar_copes_with_a_wrong_time():
    bracket = hdr.Bracket(BRACKET.frames, TIMES * [1, 1.3, 0.8, 1])
    response = hdr.recover_response(bracket, "mitsunaga-nayar")
    assert curve_error(response) < 0.05 and response.residual < 0.08
    np.testing.assert_allclose(
        np.diff(np.log2(bracket.times * response.time_factors)), 2, atol=0.05
    )


def test_the_chapters_patches_do_not_overlap_and_give_the_curve():
    blocks = (
        scene(14, 18).repeat(20, 0).repeat(20, 1) * np.geomspace(0.05, 20, 18).repeat(20)[:, None]
    )
    response = hdr.recover_response(
        hdr.Bracket(gamma_frames(blocks), TIMES), "debevec", sampling="chapter"
    )
    places = response.samples.positions
    assert (np.abs(places[:, None] - places).max(-1) + 12 * np.eye(len(places)) >= 12).all()
    assert len(places) >= 50 and curve_error(response) < 0.05


def test_the_users_points_are_the_samples():
    points = np.random.default_rng(0).integers(5, 195, (200, 2))
    np.testing.assert_array_equal(
        hdr.recover_response(BRACKET, points=points).samples.positions, points
    )


def test_a_linear_sensor_gets_levels_and_no_curve():
    response = hdr.recover_response(hdr.Bracket(linear_frames(LIGHT[..., 0]), TIMES))
    assert (response.curve, response.white) == (None, 4095)
    assert response.black == pytest.approx(100, abs=0.5)


def test_a_bracket_that_cannot_determine_a_curve_says_so():
    flat = hdr.Bracket(np.uint8([np.full((20, 20), 50), np.full((20, 20), 90)]), [1, 4])
    assert "cannot determine" in hdr.recover_response(flat).notes[0]
    with pytest.raises(hdr.HdrError, match="cannot determine"):
        hdr.recover_response(flat, "debevec")


@pytest.mark.parametrize(("camera", "response"), [(gamma_frames, GAMMA), (linear_frames, LINEAR)])
def test_true_ratios_are_found_when_the_shutter_lies(camera, response):
    found = hdr.estimate_times(hdr.Bracket(camera(LIGHT), TIMES * [1.2, 0.9, 1, 0.8]), response)
    np.testing.assert_allclose(found[1:] / found[:-1], 4, rtol=0.01)


def test_our_file_is_exact_and_radiances_is_close(tmp_path):
    response = hdr.Response(np.linspace(0, 1, 256)[:, None] ** [2.0, 2.2, 2.4])
    for name, tolerance in ("a.toml", 0), ("a.rsp", 0.003):
        response.save(tmp_path / name)
        np.testing.assert_allclose(
            hdr.Response.load(tmp_path / name).curve, response.curve, atol=tolerance
        )


def test_other_programs_files(tmp_path):
    (tmp_path / "a.rsp").write_text("2 1 0 0\n" * 3)
    rows = "".join(f" 0 {n} {n**2}\n" for n in range(256))
    (tmp_path / "a.m").write_text(
        "".join(
            f"# name: {n}\n# type: matrix\n# rows: 256\n# columns: 3\n{rows}\n"
            for n in ("IR", "IG", "IB")
        )
    )
    for name in "a.rsp", "a.m":
        np.testing.assert_allclose(
            hdr.Response.load(tmp_path / name).curve[:, 2], np.linspace(0, 1, 256) ** 2
        )


def test_a_response_for_another_bit_depth_is_refused():
    with pytest.raises(hdr.HdrError, match="bit depth"):
        hdr.merge(BRACKET, LINEAR)


@given(
    st.sampled_from([".rsp", ".m", ".toml"]),
    st.lists(
        st.sampled_from(
            [
                "version = 1\n",
                "black = ",
                "white = ",
                "curves = ",
                "[",
                "]",
                ",",
                "1 ",
                "2 ",
                "0",
                "nan",
                "\n",
                "# name: IY\n",
                '"a"',
            ]
        )
    ),
)
def test_any_file_gives_a_response_or_an_error_of_ours(tmp_path_factory, suffix, pieces):
    path = tmp_path_factory.getbasetemp() / f"response{suffix}"
    path.write_text("".join(pieces))
    with suppress(hdr.HdrError):
        assert np.isfinite(hdr.Response.load(path).black)


SMALL = hdr.Bracket(gamma_frames(scene(40, 56, rgb=False)), TIMES)


def notes_of(response):
    return " ".join(response.notes)


@pytest.mark.parametrize("method", ["debevec", "pirinen"])
def test_more_smoothness_bends_the_log_curve_less(method):
    def bending(smoothness):
        curve = hdr.recover_response(SMALL, method, smoothness=smoothness).curve
        return np.square(np.diff(np.log(curve[20:240, 0]), 2)).sum()

    assert bending(1000) < bending(1) / 2


def test_a_given_black_and_white_are_the_ends_of_the_curve():
    lifted = hdr.Bracket(40 + 3 * np.uint16(SMALL.frames), TIMES)
    response = hdr.recover_response(lifted, "debevec", black=40, white=805)
    assert (response.black, response.white) == (40, 805) and curve_error(response) < 0.05
    assert response.residual < 0.08


def test_srgb_is_not_fitted_and_frames_that_disagree_under_it_are_doubted():
    right, wrong = (hdr.Bracket(SMALL.frames, times) for times in (TIMES, TIMES**0.5))
    assert not hdr.recover_response(right, "srgb").notes
    assert "disagree" in notes_of(hdr.recover_response(wrong, "srgb", white=254))


def test_samples_that_cover_few_levels_are_doubted():
    dim = hdr.Bracket(SMALL.frames // 3, TIMES)
    assert "cover only 38%" in notes_of(hdr.recover_response(dim, "debevec"))


def test_a_published_method_that_fits_far_worse_than_the_default_is_doubted():
    assert not hdr.recover_response(SMALL, "debevec").notes
    stiff = hdr.recover_response(SMALL, "debevec", smoothness=1000)
    assert "Use the response 'auto'" in notes_of(stiff)


def test_linear_is_obeyed_whatever_the_pixels_show():
    known_linear = hdr.Bracket(SMALL.frames, TIMES, sensor=Sensor(linear=True))
    assert hdr.recover_response(SMALL).curve is not None
    assert hdr.recover_response(SMALL, "linear").curve is None
    assert hdr.recover_response(known_linear).curve is None


@pytest.mark.parametrize(
    ("method", "fit"),
    [
        ("debevec", lambda samples: debevec(samples, 20)),
        ("pirinen", lambda samples: pirinen(samples, 20)),
        ("robertson", robertson),
    ],
)
def test_each_name_stands_for_its_own_method(method, fit):
    response = hdr.recover_response(SMALL, method)
    np.testing.assert_allclose(response.curve, tidy(fit(response.samples)), rtol=1e-4)
    assert response.method == method and response.errors is not None


def test_a_photograph_that_shows_nothing_either_way_is_taken_as_srgb():
    flat = np.uint8([np.full((20, 20, 3), 50), np.full((20, 20, 3), 200)])
    response = hdr.recover_response(hdr.Bracket(flat, [1, 4]))
    assert response.method == "srgb" and "cannot determine" in notes_of(response)


def test_times_that_were_estimated_under_a_curve_are_estimated_again_for_a_line():
    frames = np.uint8(linear_frames(scene(40, 56, rgb=False)) // 16)
    bracket = hdr.Bracket(frames, TIMES**2.2, times_source="estimated")
    times = bracket.times * hdr.recover_response(bracket, "linear").time_factors
    np.testing.assert_allclose(times[1:] / times[:-1], 4, rtol=0.03)
