"""Each global operator against its equations, worked here in plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from cameras import LUMA, scene
from scipy import ndimage, optimize

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode, srgb_encode
from napari_hdr.tonemapping.operators import mantiuk08, pattanaik
from napari_hdr.tonemapping.operators.anchoring import find_centroids


def over_log_average(light):
    grey = light @ LUMA if light.ndim == 3 else light
    return np.float64(light) / np.exp(np.log(grey).mean(dtype=float))


LIGHT = over_log_average(scene(48, 64))
GREY = LIGHT @ LUMA
TEXTURE = 1 + 0.1 * (-1) ** np.indices((40, 160)).sum(0)
RAMP = np.geomspace(1e-3, 1e3, 160) * np.ones((40, 1))


def shown(image, operator, **settings):
    """The display's luminance, from 0 to 1."""
    return srgb_decode(hdr.tonemap(image, operator, **settings).image)


def assert_shows(found, expected, tolerance=1e-3):
    np.testing.assert_allclose(found, np.clip(expected, 0, 1), atol=tolerance)


def percentile(values, percent):
    return np.percentile(values, percent, method="nearest")


def test_srgb_at_its_known_points():
    linear, levels = [0.001, 0.214041, 1], [0.01292, 0.5, 1]
    np.testing.assert_allclose(srgb_encode(np.array(linear)), levels, 1e-5)
    np.testing.assert_allclose(hdr.tonemap([linear], "linear", white=100).image[0], levels, 1e-4)


def test_linear_scales_a_percentile_to_white():
    assert_shows(shown(GREY, "linear", white=80), GREY / percentile(GREY, 80))


def test_log_shows_the_logarithm_as_the_level():
    expected = np.log(1 + GREY / 3) / np.log(1 + percentile(GREY, 90) / 3)
    assert_shows(hdr.tonemap(GREY, "log", white=90, knee=3).image, expected)


def test_reinhard_burns_out_at_its_white():
    scaled = 0.3 * GREY
    expected = scaled * (1 + scaled / 2**2) / (1 + scaled)
    assert_shows(shown(GREY, "reinhard", key=0.3, white=2), expected)


def test_reinhards_own_white_is_the_brightest_pixel_but_never_below_1():
    assert shown(GREY, "reinhard", key=0.2).max() == pytest.approx(1, abs=1e-3)
    assert_shows(shown(GREY**0.1, "reinhard", key=0.2), 0.2 * GREY**0.1)


@pytest.mark.parametrize(("bright_pixels", "key"), [(25, 0.09), (50, 0.18), (75, 0.36)])
def test_reinhards_own_key_follows_the_log_averages_place_in_the_range(bright_pixels, key):
    light = over_log_average(np.where(np.arange(100) < bright_pixels, 64, 1)[None])
    assert_shows(shown(light, "reinhard", white=1e4), key * light / (1 + key * light))


def test_reinhards_own_key_is_bounded_where_one_pixel_moves_the_log_average():
    light = over_log_average(np.append(np.linspace(1, 1.01, 199), 1e6)[None])
    assert shown(light, "reinhard", white=1e4)[0, 0] == pytest.approx(
        1 / (1 + 1 / (0.72 * light[0, 0])), 1e-3
    )


def test_dragos_curve_stays_white_beyond_the_brightest_pixel_that_was_sampled():
    movie = np.stack([GREY, 1e5 * GREY, GREY, GREY])
    assert shown(movie, "drago", bias=0.5)[1].min() > 0.99


@pytest.mark.parametrize("bias", [0.5, 0.7, 1])
def test_drago(bias):
    base = 2 + 8 * (GREY / GREY.max()) ** (np.log(bias) / np.log(0.5))
    expected = np.log(1 + GREY) / np.log(base) / np.log10(1 + GREY.max())
    assert_shows(shown(GREY, "drago", bias=bias), expected)


@pytest.mark.parametrize(
    ("adaptation", "world_gamma"), [(0.001, 0.65895), (0.01, 1.0554), (10, 2.255), (5000, 2.655)]
)
def test_tumblin(adaptation, world_gamma):
    """The viewer is adapted to 300 / √225 = 20 cd/m², at which γ is 2.3754."""
    ratio = world_gamma / 2.3754
    expected = 15 ** (ratio - 1) * 20 * GREY**ratio / 300
    found = shown(GREY, "tumblin", adaptation=adaptation, display=300, contrast=225)
    np.testing.assert_allclose(found, expected.clip(0, 1), 1e-3)


def devlin(colour, f, m, a, c):
    """Of a scene whose log average is middle grey, stretched between two percentiles."""
    grey = (colour @ LUMA)[..., None]
    local = c * colour + (1 - c) * grey
    overall = c * colour.mean((0, 1)) + (1 - c) * grey.mean()
    response = colour / (colour + (np.exp(-f) * (a * local + (1 - a) * overall)) ** m)
    low, high = np.percentile(response, [0.1, 99.9])
    return (response - low) / (high - low)


@pytest.mark.parametrize(("f", "m", "a", "c"), [(0, 0.6, 1, 0), (2, 0.8, 0.4, 0.7)])
def test_reinhard_devlin(f, m, a, c):
    light = over_log_average(LIGHT * [1.6, 1, 0.4])
    settings = {"intensity": f, "contrast": m, "light_adaptation": a, "colour_adaptation": c}
    found = hdr.tonemap(light, "reinhard-devlin", **settings).image
    assert_shows(found, devlin(0.18 * light, f, m, a, c))


def test_reinhard_devlins_own_contrast_follows_the_key_also_in_a_grey_image():
    low, high = np.log(percentile(GREY, [0.1, 99.9]))
    m = 0.3 + 0.7 * (high / (high - low)) ** 1.4
    expected = devlin(0.18 * np.dstack([GREY] * 3), f=0, m=m, a=0.5, c=0)[..., 0]
    assert_shows(hdr.tonemap(GREY, "reinhard-devlin", light_adaptation=0.5).image, expected)


def test_reinhard_devlin_does_not_stretch_an_even_scene():
    found = hdr.tonemap(GREY**0.001, "reinhard-devlin", contrast=0.5).image
    np.testing.assert_allclose(found, 0.18 / (0.18 + 0.18**0.5), atol=2e-3)


def test_histogram_adjustment_equalises_under_the_ceiling_that_its_trimming_tends_to():
    light = np.append(np.geomspace(1e-3, 1e3, 1500), np.geomspace(1, 3, 1000)).reshape(50, 50)
    counts, edges = np.histogram(np.log(light), 100)
    share = (edges[1] - edges[0]) / np.log(200)
    ceiling = optimize.brentq(lambda c: np.minimum(counts, c).sum() * share - c, 1, counts.max())
    cumulative = np.cumsum([0, *np.minimum(counts, ceiling)])
    expected = 200 ** np.interp(np.log(light), edges, cumulative / cumulative[-1])
    found = 1 + 199 * shown(light, "histogram", contrast=200)
    np.testing.assert_allclose(found, expected, 0.015)


def test_histogram_adjustment_counts_what_the_fovea_sees_and_not_single_pixels():
    smooth = np.geomspace(1, 1e4, 128).repeat(2) * np.ones((4, 1))
    speckled = smooth.copy()
    speckled[::2, :100] *= 1.99
    speckled[1::2, :100] *= 0.01
    assert_shows(shown(speckled, "histogram")[:, 100:], shown(smooth, "histogram")[:, 100:])


def test_histogram_adjustment_is_linear_in_a_scene_that_fits_the_display():
    light = over_log_average(np.geomspace(1, 30, 50)[None])
    np.testing.assert_allclose(1 + 99 * shown(light, "histogram"), 100 * light / light.max(), 1e-3)
    assert_shows(shown(np.ones((3, 3)), "histogram"), (100 / np.e - 1) / 99)


def test_histogram_adjustment_is_linear_about_the_average_if_the_ceiling_leaves_nothing():
    light = np.array([[1e-3, 0.5, 1, 2, 1e3]])
    np.testing.assert_allclose(1 + 99 * shown(light, "histogram"), [[1, 5, 10, 20, 100]], 2e-3)


def test_anchoring_takes_off_each_frameworks_white_by_how_much_a_pixel_belongs_to_it():
    dark, bright = np.linspace(-0.4, 0.4, 300), np.linspace(2.9, 3.1, 100)
    logs = np.append(dark, bright)
    articulation = 1 - np.exp(-(np.array([0.8, 0.2]) ** 2) / (2 * 0.33**2))
    belonging = articulation * np.exp(-((logs[:, None] - [0, 3]) ** 2) / (2 * 1.5**2))
    belonging /= belonging.sum(1, keepdims=True)
    anchors = [np.percentile(dark, 95), np.percentile(bright, 95)]
    white = 0.7 * belonging @ anchors + 0.3 * np.percentile(logs, 95)

    picture = hdr.tonemap(10 ** logs[None], "anchoring")
    found = picture.intermediates["adaptation"][0] + logs.mean()
    np.testing.assert_allclose(found, white, atol=0.02)
    np.testing.assert_allclose(
        srgb_decode(picture.image[0]), np.fmin(10 ** (logs - white), 1), 0.01
    )
    assert picture.intermediates["frameworks"][0, [0, -1]].tolist() == [1, 2]


def test_anchoring_takes_the_95th_percentile_of_a_single_framework_as_white():
    narrow = np.geomspace(1, 5, 160)[None]
    assert_shows(shown(narrow, "anchoring"), narrow / np.percentile(narrow, 95))


def test_anchorings_centroids_are_fused_when_under_a_decade_apart():
    logs = np.repeat([0, 0.8, 4], [30, 10, 20])
    np.testing.assert_allclose(find_centroids(logs), [0.2, 4])


def test_a_framework_that_no_pixel_surely_belongs_to_is_dropped():
    np.testing.assert_allclose(find_centroids(np.array([0, 2, 3.1, 4.2, 6.2])), [0, 6.2])


def test_anchorings_curve_keeps_rising_between_two_frameworks():
    light = np.concatenate([np.geomspace(1, 1e4, 400), *[np.geomspace(1, 8, 400)] * 5])
    luminances, levels = hdr.tonemap(light[None], "anchoring").curve()
    slopes = np.diff(np.log(srgb_decode(levels))) / np.diff(np.log(luminances))
    assert slopes[levels[1:] < 0.99].min() == pytest.approx(0.25, abs=0.01)


def receptors(adapted):
    """The luminances that half saturate cones and rods, in Pattanaik's Eq. 4 and 5."""
    k, j = 1 / (5 * adapted + 1), 1 / (5e5 * adapted + 1)
    cone = 12.9223 * adapted / (k**4 * adapted + 0.171 * (1 - k**4) ** 2 * np.cbrt(adapted))
    rod = (
        2.5874 * adapted / (19000 * j**2 * adapted + 0.2615 * (1 - j**2) ** 4 * adapted ** (1 / 6))
    )
    return cone, rod


def naka_rushton(light, half):
    return light**0.73 / (light**0.73 + half**0.73)


def test_pattanaiks_display_observer_has_the_papers_constants():
    assert pattanaik.cones(25, 25, 0).half == pytest.approx(646, 0.002)
    assert pattanaik.rods(25, 25, 0) == pytest.approx((0.0016, 144.7), 0.002)  # by hand


@pytest.mark.parametrize(("before", "goal", "seconds"), [(50, 1e-6, 0.2), (0.01, 1e6, 30)])
def test_pattanaiks_nerves_follow_quickly_and_the_pigment_slowly(before, goal, seconds):
    def pigment(halved_at, returns_in):
        """dB/dt = ((1 − B) − B × goal / halved_at) / returns_in."""
        start, end = halved_at / (halved_at + before), halved_at / (halved_at + goal)
        return end + (start - end) * np.exp(-seconds * (1 + goal / halved_at) / returns_in)

    def nerves(time_constant):
        return receptors(goal + (before - goal) * np.exp(-seconds / time_constant))

    cone, rod = (pigment(2e6, 110), nerves(0.08)[0]), (pigment(0.04, 400), nerves(0.15)[1])
    assert pattanaik.cones(before, goal, seconds) == pytest.approx(cone)
    assert pattanaik.rods(before, goal, seconds) == pytest.approx(rod)


@pytest.mark.parametrize("candelas", [1e-4, 0.01, 2, 30, 3000])
def test_pattanaik_gives_the_viewer_the_responses_that_the_scene_would(candelas):
    adapted = 3 * candelas
    cone_half, rod_half = receptors(adapted)
    viewer_half, _ = receptors(25)

    def response(light):
        cones = 2e6 / (2e6 + adapted) * naka_rushton(light, cone_half)
        return cones + 0.04 / (0.04 + adapted) * naka_rushton(light, rod_half)

    black, white = response(adapted * np.array([5 / 32, 5]))
    least, most = naka_rushton(np.array([125 / 32, 125]), viewer_half)
    scale = min((most - least) / (white - black), 1)
    offset = np.clip(0, least - scale * black, most - scale * white)
    wanted = (scale * response(candelas * GREY) + offset).clip(1e-6, 0.99)
    grey = viewer_half * (wanted / (1 - wanted)) ** (1 / 0.73) / 125
    assert_shows(shown(GREY, "pattanaik", adaptation=candelas), grey)

    layers = hdr.tonemap(GREY, "pattanaik", adaptation=candelas).intermediates
    np.testing.assert_allclose(layers["cones"] + layers["rods"], response(candelas * GREY), 0.05)

    cones = naka_rushton(candelas * GREY, cone_half)
    strength = np.fmin(scale * cones * (1 - cones) / (most * (1 - most)), 1)
    colour = (LIGHT / GREY[..., None]) ** strength[..., None] * grey[..., None]
    assert_shows(shown(LIGHT, "pattanaik", adaptation=candelas), colour, 3e-3)


def test_pattanaik_never_makes_a_colour_stronger_than_it_is():
    light = np.ones((20, 20, 3))
    light[0, 0] = 300, 0.8, 0.4
    _, green, blue = shown(light, "pattanaik", adaptation=8)[0, 0]
    assert green / blue == pytest.approx(2, 0.01)


def test_pattanaiks_white_follows_the_nerves_just_after_a_change():
    """The scene looks as it would to an eye that had settled where the nerves have got to."""
    just_after = shown(GREY, "pattanaik", adaptation=1000, before=12_000, seconds=0.01)
    adapted = (3000 + 9000 * np.exp(-0.01 / 0.08)) / 3
    luminances, levels = hdr.tonemap(GREY, "pattanaik", adaptation=adapted).curve()
    expected = np.interp(GREY * 1000 / adapted, luminances, srgb_decode(levels))
    assert_shows(just_after[GREY > 1], expected[GREY > 1], 3e-3)


@pytest.mark.parametrize("operator", ["pattanaik", "icam06"])
def test_a_calibration_stands_in_for_the_adaptation(operator):
    calibrated = SimpleNamespace(radiance=0.05 * LIGHT, unit="cd/m²")
    assert_shows(shown(calibrated, operator), shown(LIGHT, operator, adaptation=0.05))


def daly(frequency, light):
    def unaccommodated(rho):
        a, b = 0.801 * (1 + 0.7 / light) ** -0.2, 0.3 * (1 + 100 / light) ** 0.15
        size = ((3.23 * (rho**2) ** -0.3) ** 5 + 1) ** -0.2
        x = 0.9 * rho
        return size * a * x * np.exp(-b * x) * np.sqrt(1 + 0.06 * np.exp(b * x))

    return 250 * np.minimum(unaccommodated(frequency / 0.7768), unaccommodated(frequency))


def wilson(log_contrast, sensitivity):
    seen = sensitivity * (10**log_contrast - 1)
    return 3.291 * ((1 + seen**3) ** (1 / 3) - 1) / (0.2599 * (3.433 + seen) ** 0.8)


def test_mantiuk08s_eye_is_dalys_and_wilsons():
    frequencies, lights = np.array([0.5, 4, 30]), np.array([[0.1], [1000]])
    found = mantiuk08.sensitivity(frequencies, lights)
    np.testing.assert_allclose(found, daly(frequencies, lights), 2e-3)
    assert mantiuk08.response(np.log10(1.01), 100) == pytest.approx(1, 0.01)  # at the threshold


def visible_contrasts(logs):
    """(start, end, frequency) for each pixel of each band. Nodes are in tenths of a decade."""
    found = []
    for band in range(4):
        blurred = ndimage.gaussian_filter(logs, 2**band, mode="nearest", radius=3 * 2**band)
        for background, contrast in zip(blurred.flat, (logs - blurred).flat):
            if abs(contrast) > np.log10(1.01):
                start = round(10 * background)
                length = min(max(round(10 * abs(contrast)), 1), 7)
                found.append((start, start + np.sign(contrast) * length, 15 / 2**band))
        logs = blurred
    return np.array(found)


@pytest.mark.parametrize(("display", "ambient", "enhancement"), [(200, 0, 1), (40, 1500, 1.5)])
def test_mantiuk08_finds_the_curve_that_least_changes_the_responses(display, ambient, enhancement):
    light = over_log_average(GREY[:24, :32] * np.where(np.arange(32) % 8, 1, 100))
    reflected = 0.01 * ambient / np.pi
    black, white = 0.004 * display + reflected, display + reflected
    nodes = np.arange(np.floor(10 * np.log10(light.min())), np.ceil(10 * np.log10(light.max())) + 2)
    kinds, counts = np.unique(visible_contrasts(np.log10(light)), axis=0, return_counts=True)
    start, end, frequency = kinds.T[:, :, None]
    spans = 1.0 * ((nodes[:-1] >= np.fmin(start, end)) & (nodes[:-1] < np.fmax(start, end)))
    wanted = wilson(enhancement * 0.1 * spans.sum(1), daly(frequency[:, 0], 1000))

    def curve(rises, at):
        return white * 10 ** np.interp(at, nodes, np.cumsum([0, *rises]) - rises.sum())

    used = spans.any(0)
    rises = used * min(np.log10(white / black) / used.sum(), 0.1)
    fits = optimize.LinearConstraint(np.ones(len(rises)), ub=np.log10(white / black))
    for _ in range(8):
        contrast = np.fmax(spans @ rises, np.log10(1.01))
        slope = wilson(contrast, daly(frequency[:, 0], curve(rises, start[:, 0]))) / contrast

        def distortion(rises, slope=slope):
            miss = slope * (spans @ rises) - wanted
            share = counts / counts.sum()
            return share @ miss**2, 2 * (share * miss * slope) @ spans

        bounds = optimize.Bounds(0, 10.0 * used)
        best = optimize.minimize(distortion, rises, jac=True, bounds=bounds, constraints=fits)
        rises = (rises + best.x) / 2

    found = shown(light, "mantiuk08", display=display, ambient=ambient, enhancement=enhancement)
    expected = curve(rises, 10 * np.log10(light))
    np.testing.assert_allclose(black + (white - black) * found, expected, 0.015)


def test_mantiuk08_gives_the_displays_range_to_where_the_contrast_is():
    picture = hdr.tonemap(RAMP * np.where(RAMP < 0.3, TEXTURE, 1), "mantiuk08")
    slopes = picture.intermediates["attenuation"][0]
    assert slopes[20:50].mean() > 1.3 * slopes[110:140].mean()
    assert (picture.image.min(), picture.image.max()) == pytest.approx((0, 1), abs=0.06)


@pytest.mark.parametrize("enhancement", [1, 1.4])
def test_mantiuk08_keeps_the_contrast_of_a_scene_that_fits_the_display(enhancement):
    flat = scene(rgb=False) ** 0.2
    settings = {"display": 1000, "ambient": 0, "enhancement": enhancement}
    logs = np.log(0.004 + 0.996 * shown(flat, "mantiuk08", **settings))
    assert logs.std() / np.log(flat).std() == pytest.approx(enhancement, 0.15)


def test_mantiuk08_shows_an_even_scene_as_grey():
    assert_shows(shown(np.ones((4, 4)), "mantiuk08"), 0.2, 0.01)
