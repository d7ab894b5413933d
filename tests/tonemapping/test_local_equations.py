"""Each local operator against its equations, worked here in plain NumPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from cameras import LUMA, scene
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve
from skimage.feature import canny

import napari_hdr as hdr
from napari_hdr.core.colour import srgb_decode
from napari_hdr.tonemapping.operators import ashikhmin, icam06, mantiuk06
from napari_hdr.tonemapping.operators.anchoring import _closest_fused
from napari_hdr.tonemapping.operators.meylan import adaptive_mask


def over_log_average(light):
    grey = light @ LUMA if light.ndim == 3 else light
    return np.float64(light) / np.exp(np.log(grey).mean(dtype=float))


GREY = over_log_average(scene(64, 80, rgb=False).clip(1))  # no pixel lies below the scene's floor
SMALL = over_log_average(scene(24, 30, rgb=False))
TEXTURE = 1 + 0.1 * (-1) ** np.indices((40, 160)).sum(0)
STEP = np.where(np.arange(160) < 80, 1, 3000) * TEXTURE


def shown(image, operator, **settings):
    """The display's luminance, from 0 to 1."""
    return srgb_decode(hdr.tonemap(image, operator, **settings).image)


def assert_nearly_all_close(found, expected, tolerance=0.002):
    """A pixel on a threshold may fall either way."""
    assert np.percentile(np.abs(found - expected.clip(0, 1)), 99.5) < tolerance


def stretched(values, black, white):
    low, high = np.percentile(values, [black, white])
    return (values - low) / (high - low)


def blurred(image, sigma):
    radius = int(np.ceil(3 * sigma))
    return ndimage.gaussian_filter(image, sigma, mode="nearest", radius=radius, axes=(0, 1))


def halved(image, axes=(0, 1)):
    for axis in axes:
        image = ndimage.correlate1d(image, np.array([1, 4, 6, 4, 1]) / 16, axis, mode="nearest")
        image = image.take(range(0, image.shape[axis], 2), axis)
    return image


def bilateral(image, spatial, tonal):
    places, values = np.indices(image.shape).reshape(2, -1, 1), image.reshape(-1, 1)
    near = np.exp(-((places - places.swapaxes(1, 2)) ** 2).sum(0) / (2 * spatial**2))
    weights = near * np.exp(-((values - values.T) ** 2) / (2 * tonal**2))
    return (weights @ values / weights.sum(1, keepdims=True)).reshape(image.shape)


def differences(height, width):
    """The matrix that gives an image's gradients: all those down, and then all those across."""
    down, across = (sparse.eye(n - 1, n, 1) - sparse.eye(n - 1, n) for n in (height, width))
    return sparse.vstack(
        [sparse.kron(down, sparse.eye(width)), sparse.kron(sparse.eye(height), across)]
    ).tocsc()


def texture(image):
    """How much of STEP's is left, on its dark side."""
    return np.log(image[20, 20] / image[20, 21]) / np.log(1.1 / 0.9)


@pytest.mark.parametrize(("phi", "epsilon"), [(8, 0.05), (3, 0.02)])
def test_reinhard_local(phi, epsilon):
    scaled, sizes = 0.3 * GREY, 1.6 ** np.arange(9)
    centres = np.array([blurred(scaled, size / 4) for size in sizes])
    slack = 2**phi * 0.3 / sizes[:-1, None, None] ** 2
    activity = (centres[:-1] - centres[1:]) / (slack + centres[:-1])
    widest = (np.cumprod(np.abs(activity) < epsilon, 0).sum(0) - 1).clip(0)
    around = np.take_along_axis(centres, widest[None], 0)[0]

    picture = hdr.tonemap(GREY, "reinhard-local", key=0.3, sharpening=phi, threshold=epsilon)
    assert_nearly_all_close(srgb_decode(picture.image), scaled / (1 + around))
    assert np.median(2 ** picture.intermediates["adaptation"] / around) == pytest.approx(1, 1e-3)


@pytest.mark.parametrize("operator", ["reinhard-local", "hybrid"])
def test_reinhards_key_is_lower_in_a_scene_that_is_mostly_dark(operator):
    """A quarter of it is bright, so the key is 0.18 / 2, and the rest lies at 16^−¼."""
    light = np.where(np.arange(160) < 120, 1, 16) * np.ones((4, 1))
    settings = {"brightness": 1} if operator == "hybrid" else {}
    assert shown(light, operator, **settings)[2, 10] == pytest.approx(0.045 / 1.045, 0.02)


@pytest.mark.parametrize("operator", ["reinhard-local", "ashikhmin"])
def test_the_surround_shrinks_at_an_edge(operator):
    scale = hdr.tonemap(STEP / TEXTURE, operator).intermediates["chosen-scale"][20]
    assert scale[79] < scale[70] < scale[5]


def test_ashikhmins_capacity_is_the_integral_of_one_over_the_threshold():
    light = np.geomspace(1e-7, 1e4, 200_001)
    threshold = np.select(
        [light < 0.0034, light < 1, light < 7.2444],
        [0.0014, 0.4027 * light, 0.4027],
        0.0556 * light,
    )
    steps = np.cumsum(np.gradient(light) / threshold)
    np.testing.assert_allclose(ashikhmin.capacity(light)[::5000], steps[::5000], atol=0.06)


@pytest.mark.parametrize("threshold", [0.05, 0.2])
def test_ashikhmin(threshold):
    blurs = np.array([blurred(GREY, sigma) for sigma in (0.5, 1, 2, 4, 8, 16)])
    even = np.cumprod(np.abs(blurs[:-1] - blurs[1:]) / blurs[:-1] < threshold, 0).sum(0)
    around = np.take_along_axis(np.array([GREY, *blurs]), even[None], 0)[0]
    low, high = ashikhmin.capacity(2 * np.percentile(GREY, [0.1, 99.9], method="nearest"))
    level = ((ashikhmin.capacity(2 * around) - low) / (high - low)).clip(0.002)
    found = shown(GREY, "ashikhmin", threshold=threshold, adaptation=2)
    assert_nearly_all_close(found, srgb_decode(level) * GREY / around, 5e-4)


def test_ashikhmin_shows_an_even_scene_midway_between_two_stops_below_and_two_above():
    level = hdr.tonemap(np.ones((4, 4)), "ashikhmin", adaptation=1000).image
    np.testing.assert_allclose(level, 0.5, 1e-3)


def test_retinex():
    ratio = np.log2(GREY) - (np.log2(blurred(GREY, 16)) + np.log2(blurred(GREY, 4))) / 2
    picture = hdr.tonemap(GREY, "retinex", surround=0.2, scales=2)
    np.testing.assert_allclose(picture.intermediates["detail"], ratio, atol=1e-3)
    assert_nearly_all_close(picture.image, stretched(ratio, 1, 99.5))


def test_retinex_ignores_the_lighting_but_draws_a_halo():
    image = shown(STEP, "retinex", surround=0.03, scales=1)
    assert image[20, 20] == pytest.approx(image[20, 140], rel=0.02)
    assert image[20, 74] < 0.5 * image[20, 20]


@pytest.mark.parametrize(("spatial", "tonal"), [(0.1, 0.2), (0.06, 0.6)])
def test_durand(spatial, tonal):
    picture = hdr.tonemap(SMALL, "durand", contrast=5, spatial=spatial, tonal=tonal)
    base = picture.intermediates["base"] * np.log10(2)
    assert np.abs(base - bilateral(np.log10(SMALL), 30 * spatial, tonal)).mean() < 0.015
    expected = 5 ** (stretched(base, 0.1, 99.9) - 1) * SMALL / 10**base
    assert_nearly_all_close(srgb_decode(picture.image), expected)


def test_durand_compresses_the_base_and_keeps_the_detail():
    image = shown(STEP, "durand", contrast=10)
    assert image[20, 141] / image[20, 21] == pytest.approx(10, rel=0.05)
    assert texture(image) == pytest.approx(1, abs=0.05)
    assert image[20, 78] == pytest.approx(image[20, 20], rel=0.05)


def test_durand_does_not_stretch_a_base_that_fits():
    image = shown(np.where(np.arange(160) < 80, 1, 4) * TEXTURE, "durand", contrast=1000)
    assert image[20, 141] / image[20, 21] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize(("spatial", "tonal"), [(0.1, 0.05), (0.06, 0.3)])
def test_hybrid(spatial, tonal):
    low, high = np.log2(np.percentile(SMALL, [1, 99], method="nearest"))
    scaled = 0.18 * 4 ** ((-low - high) / (high - low)) * SMALL
    mapped = scaled / (1 + scaled)
    picture = hdr.tonemap(SMALL, "hybrid", detail=2, brightness=0.8, spatial=spatial, tonal=tonal)
    base = picture.intermediates["base"]
    assert np.abs(base - bilateral(mapped, 30 * spatial, tonal)).mean() < 0.005
    assert_nearly_all_close(srgb_decode(picture.image), 0.8 * base * (mapped / base) ** 2)


def test_hybrid_as_printed_only_blurs():
    assert texture(shown(STEP, "hybrid", detail=0)) < 0.1
    assert texture(shown(STEP, "hybrid", detail=1)) == pytest.approx(1, abs=0.05)


def test_fattals_attenuation_is_the_product_of_the_coarser_levels_factors():
    def factor(level):
        down, across = np.gradient(np.pad(level, 1, "edge"))
        size = np.hypot(down, across)[1:-1, 1:-1] + 0.2
        return (size / size.mean()) ** (0.7 - 1)

    def doubled(level):
        return blurred(ndimage.zoom(level, 2, order=1, mode="nearest", grid_mode=True), 1)

    quarter = halved(halved(np.log2(GREY)))
    product = doubled(doubled(factor(quarter) * doubled(factor(halved(quarter)))))
    found = hdr.tonemap(GREY, "fattal", alpha=0.5, beta=0.7, noise=0.2).intermediates
    np.testing.assert_allclose(found["attenuation"], 0.5 ** (1 - 0.7) * product, 1e-3)


def test_fattals_picture_is_the_nearest_to_the_attenuated_gradients():
    picture = hdr.tonemap(SMALL, "fattal", alpha=1, beta=0.7)
    gradient = differences(*SMALL.shape)
    between = abs(gradient) @ picture.intermediates["attenuation"].ravel() / 2
    wanted = between * (gradient @ np.log(SMALL).ravel())
    pinned = gradient.T @ gradient + 1e-9 * sparse.eye(SMALL.size)
    logs = spsolve(pinned, gradient.T @ wanted).reshape(SMALL.shape)
    black, white = np.exp(np.percentile(logs, [0.1, 99.5]))
    assert_nearly_all_close(srgb_decode(picture.image), (np.exp(logs) - black) / (white - black))


def test_fattal_keeps_half_of_a_change_of_exposure_in_a_time_lapse():
    movie = np.stack([SMALL / 4, SMALL, SMALL * 4])
    dim, middle, _ = shown(movie, "fattal")
    lit = (dim > 0.01) & (middle < 0.99)
    assert np.polyfit(middle[lit], dim[lit], 1)[0] == pytest.approx(0.5, 0.02)


@pytest.mark.parametrize(
    ("operator", "noise"),
    [("retinex", 0.01), ("fattal", 0.01), ("meylan", 0.01), ("icam06", 0.01), ("mantiuk06", 1e-4)],
)
def test_an_operator_that_stretches_its_result_leaves_an_even_scenes_noise_small(operator, noise):
    even = 1 + noise * np.random.default_rng(0).normal(size=(32, 32))
    assert hdr.tonemap(even, operator).image.std() < 0.02


def test_icam06_has_ciecam02s_luminance_factor():
    """The two worked examples of CIE 159."""
    np.testing.assert_allclose(icam06.luminance_factor(np.array([20, 200])), [0.4642, 1], 1e-3)


def from_srgb(from_xyz):
    """Cones that sRGB's white excites alike."""
    to_xyz = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
    matrix = np.array(from_xyz) @ to_xyz
    return (matrix / matrix.sum(1, keepdims=True)).T


CAT02 = from_srgb([[0.7328, 0.4296, -0.1624], [-0.7036, 1.6975, 0.0061], [0.003, 0.0136, 0.9834]])
HPE = from_srgb([[0.38971, 0.68898, -0.07868], [-0.22981, 1.1834, 0.04641], [0, 0, 1]])
LMS = from_srgb([[0.4002, 0.7075, -0.0807], [-0.228, 1.15, 0.0612], [0, 0, 0.9184]])
IPT = np.array([[0.4, 0.4, 0.2], [4.455, -4.851, 0.396], [0.8056, 0.3572, -1.1628]]).T


@pytest.mark.parametrize(
    ("candelas", "p", "surround"), [(1e-5, 0.7, 1), (1e-3, 0.7, 1), (0.5, 0.8, 1), (2000, 0.6, 1.4)]
)
def test_icam06(candelas, p, surround):
    def grey(colour):
        return (colour @ LUMA)[..., None]

    def f_l(adapting):
        k = 1 / (5 * adapting + 1)
        return k**4 * adapting + 0.1 * (1 - k**4) ** 2 * (5 * adapting) ** (1 / 3)

    def receptor(signal):
        return 400 * signal**p / (27.13 + signal**p)

    light = candelas * over_log_average(scene(16, 18) * [1.5, 1, 0.5])
    calibrated = SimpleNamespace(radiance=light, unit="cd/m²")
    picture = hdr.tonemap(calibrated, "icam06", contrast=p, surround=surround)
    detail = 2 ** picture.intermediates["detail"][..., None]
    base = light / detail
    white = ndimage.gaussian_filter(light, 0.15 * 18, mode="nearest", truncate=3, axes=(0, 1))
    y_w = grey(white)

    degree = 0.3 * (1 - np.exp(-(0.2 * y_w + 42) / 92) / 3.6)
    adapted = (base @ CAT02 * (degree * y_w / (white @ CAT02) + 1 - degree)) @ np.linalg.inv(CAT02)
    cones = receptor(f_l(0.2 * y_w) * (adapted @ HPE) / y_w) + 0.1
    j, s = 1e-5 / (y_w + 1e-5), grey(adapted) / y_w.max()
    f_ls = 3800 * j**2 * y_w + 0.2 * (1 - j**2) ** 4 * y_w ** (1 / 6)
    b_s = 0.5 / (1 + 0.3 * (y_w * s) ** 0.3) + 0.5 / (1 + 5 * y_w)
    rods = 3.05 * b_s * receptor(f_ls * s) + 0.3
    toned = (cones + rods) @ np.linalg.inv(HPE) * detail ** ((f_l(0.2 * grey(base)) + 0.8) ** 0.25)

    ipt = (toned @ LMS) ** 0.43 @ IPT
    c = np.linalg.norm(ipt[..., 1:], axis=-1, keepdims=True)
    hunt = (1.29 * c**2 - 0.27 * c + 0.42) / (c**2 - 0.31 * c + 0.42)
    ipt[..., 1:] *= (f_l(0.2 * grey(base)) + 1) ** 0.2 * hunt
    ipt *= ipt[..., :1] ** (surround - 1)
    result = (ipt @ np.linalg.inv(IPT)) ** (1 / 0.43) @ np.linalg.inv(LMS)
    low, high = np.percentile(result, [1, 99])
    low = min(low, high / 2)
    assert_nearly_all_close(srgb_decode(picture.image), (result - low) / (high - low), 5e-4)


def test_icam06_splits_off_a_bilateral_base_and_takes_the_brightest_pixel_for_20000_candelas():
    light = over_log_average(scene(6, 150, rgb=False))
    picture = hdr.tonemap(light, "icam06")
    base = picture.intermediates["base"] * np.log10(2)
    assert np.abs(base - bilateral(np.log10(light), 3, 0.35)).mean() < 0.015
    told = hdr.tonemap(light, "icam06", adaptation=20_000 / light.max())
    np.testing.assert_allclose(picture.image, told.image, atol=1e-3)


def test_meylans_mask_is_a_mean_along_rays_that_narrows_past_an_edge():
    image = np.float32(0.1 + 0.8 * (np.arange(30) == 17) + np.linspace(0, 0.1, 30)[:, None])
    edges = canny(image, 1, 0.08, 0.2, mode="nearest")
    values, weights = [image[15, 14]], [1]
    for angle in np.radians(22.5 * np.arange(16)):
        sigma = 5
        for radius in range(1, 11):
            there = 15 + round(radius * np.sin(angle)), 14 + round(radius * np.cos(angle))
            sigma = 0.6 * 5 if edges[there] else sigma
            values.append(image[there])
            weights.append(np.exp(-(radius**2) / sigma**2))
    expected = np.average(values, weights=weights)
    assert adaptive_mask(image, 5, 0.6)[15, 14] == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("power", [1, 2.5])
def test_meylan_takes_off_its_mask_by_a_sigmoid(power):
    def log(share):
        return np.log(np.fmax(100 * share, 0.1)) / np.log(100)

    light = GREY**power
    light[30, 40] = 1000 * light.max()  # a lamp, which counts as white
    light = light / np.percentile(light, 99.9, method="nearest")
    exponent = np.clip(np.log(100 * light).mean() / 6 + 2 / 3, 1 / 3, 1)
    adapted = np.fmin(light, 1) ** exponent
    mask = blurred(log(adaptive_mask(np.float32(adapted), 0.05 * 80, 0.3)), 1)
    result = log(adapted) - mask / (1 + np.exp(10 * (log(adapted) - 0.5)))
    found = hdr.tonemap(light, "meylan", surround=0.05, past_edges=0.3).image
    assert_nearly_all_close(found, stretched(result, 1, 99))


def test_mantiuk06s_transducer_counts_visible_steps_and_is_near_the_papers_power_law():
    contrasts, responses = mantiuk06.transducer()
    assert contrasts[1] == pytest.approx(np.log10(1.01)) and responses[1] == 1
    steps = 0.0405 * contrasts[1:-1] ** 0.6628 + 0.00042435 * contrasts[1:-1] ** -0.38072
    np.testing.assert_allclose(np.diff(contrasts[1:]) / np.diff(responses[1:]), steps)
    some = np.array([0.1, 0.3, 1, 2])
    np.testing.assert_allclose(np.interp(some, contrasts, responses), 54.09288 * some**0.4185, 0.35)


def test_mantiuk06_changes_nothing_but_the_range_at_a_factor_of_1():
    expected = 10 ** (2.3 * (stretched(np.log(GREY), 0.1, 99.9) - 1))
    assert_nearly_all_close(shown(GREY, "mantiuk06", factor=1), expected, 0.01)


def test_mantiuk06_is_near_the_weighted_least_squares_fit_to_the_mapped_contrasts():
    """A pixel of a coarser level stands for four of the finer one's, and weighs as much."""
    light = over_log_average(scene(12, 16, rgb=False) * np.where(np.arange(16) < 6, 1, 30))
    contrasts, responses = mantiuk06.transducer()
    level = np.eye(light.size).reshape(*light.shape, -1)  # each pixel's share in this level's
    rows, wanted = [], []
    for k in range(3):
        gradient = differences(*level.shape[:2]) @ level.reshape(-1, light.size)
        given = gradient @ np.log10(light).ravel()
        response = 0.3 * np.interp(np.abs(given), contrasts, responses)
        mapped = np.sign(given) * np.interp(response, responses, contrasts)
        root_weight = np.sqrt(4**k * np.fmax(np.abs(mapped), 0.001) ** -0.537756)
        rows.append(root_weight[:, None] * gradient)
        wanted.append(root_weight * mapped)
        level = halved(level)
    logs = np.linalg.lstsq(np.vstack(rows), np.concatenate(wanted))[0].reshape(light.shape)
    found = np.log10(shown(light, "mantiuk06", factor=0.3)) / 2.3 + 1
    assert np.abs(found - stretched(logs, 0.1, 99.9).clip(None, 1)).mean() < 0.008


def test_mantiuk06s_few_rounds_come_very_near_to_many(monkeypatch):
    quick = hdr.tonemap(GREY, "mantiuk06").image
    monkeypatch.setattr(mantiuk06, "_ROUNDS", 30)
    assert np.abs(hdr.tonemap(GREY, "mantiuk06").image - quick).mean() < 0.07 / 255


def test_mantiuk06s_layers_are_the_response_to_each_contrast_and_the_share_that_is_kept():
    contrasts, _ = mantiuk06.transducer()
    layers = hdr.tonemap(10.0 ** np.array([[0, contrasts[40], 0]]), "mantiuk06").intermediates
    np.testing.assert_allclose(layers["contrast-response"], [[40, -40, 0]], atol=0.01)
    np.testing.assert_allclose(layers["attenuation"][0, :2], contrasts[4] / contrasts[40], 0.01)


def test_mantiuk06_raises_the_colour_ratios_to_0_8():
    colour = shown(SMALL[..., None] * [2, 1, 1], "mantiuk06")
    assert np.median(colour[..., 0] / colour[..., 1]) == pytest.approx(2**0.8, 1e-3)


def test_anchorings_close_centroids_fuse_at_their_weighted_mean():
    fused = _closest_fused(np.array([-3, 0, 0.4]), np.array([5, 1, 3]))
    assert fused == pytest.approx([-3, 0.3])
