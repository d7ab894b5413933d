import numpy as np
import pytest
from cameras import gamma_frames, scene
from scipy import ndimage

import napari_hdr as hdr

FRAMES = gamma_frames(scene(61, 83))


def test_the_three_weights_are_mertenss():
    fused, levels = hdr.fuse(FRAMES), FRAMES / 255
    contrast = np.abs([ndimage.laplace(f @ [0.299, 0.587, 0.114], mode="nearest") for f in levels])
    np.testing.assert_allclose(fused.contrast, contrast, atol=0.0011)
    np.testing.assert_allclose(fused.saturation, levels.std(-1), atol=0.0011)
    np.testing.assert_allclose(
        fused.exposedness, np.exp(-((levels - 0.5) ** 2) / 0.08).prod(-1), 1e-3
    )
    product = fused.contrast * fused.saturation * fused.exposedness
    np.testing.assert_allclose(fused.weights, product / product.sum(0), atol=1e-4)


@pytest.mark.parametrize("frame", [FRAMES[2], FRAMES[2, ..., 0] * np.uint16(257)])
def test_equal_frames_fuse_to_themselves(frame):
    np.testing.assert_allclose(
        hdr.fuse([frame, frame]).image, frame / np.iinfo(frame.dtype).max, atol=1e-4
    )


def test_fusion_shows_what_the_middle_frame_clips():
    image, clipped = hdr.fuse(FRAMES).image, (FRAMES[2] == 255).all(-1)
    assert np.mean(image[clipped] < 0.99) > 0.8
