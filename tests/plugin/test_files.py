"""Files that are dropped on the window, and what their layers keep."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from cameras import gamma_frames, scene
from lab import SECONDS, Lab
from PIL import Image

import napari_hdr as hdr
from napari_hdr.formats.registry import read_stored
from napari_hdr.plugin.files import write

LAB = Lab(size=(64, 80))
FRAMES = LAB.frames(LAB.waves())


def test_positions_units_and_channel_names_reach_the_layers_and_the_saved_file(window, tmp_path):
    (tmp_path / "in").mkdir()
    about = {
        "axes": "TCYX",
        "Plane": {"ExposureTime": SECONDS.repeat(2).tolist()},
        "Channel": {"Name": ["DAPI", "<b>GFP"]},
        **{f"PhysicalSize{axis}": 0.25 for axis in "XY"},
    }
    with tifffile.TiffWriter(tmp_path / "in" / "a.ome.tif") as file:
        for _ in range(3):
            file.write(np.stack([FRAMES] * 2, 1), photometric="minisblack", metadata=about)
    window.viewer.open(tmp_path / "in", plugin="napari-hdr")
    window.viewer.dims.set_current_step(2, 1)
    assert window.caption.startswith("<b>GFP · exposure")
    window.run("Merge")
    layer = window["radiance"]
    assert (layer.axis_labels, str(layer.units[-1])) == (("position", "c", "y", "x"), "micrometer")
    layer.save(str(tmp_path / "out.fits"), plugin="napari-hdr")
    space = read_stored(tmp_path / "out.fits").space
    assert (space.axes, space.scale[-1], space.channels) == ("RCYX", 0.25, ("DAPI", "<b>GFP"))


def test_fits_files_are_a_bracket_together_and_radiance_alone(window, tmp_path):
    paths = [str(tmp_path / f"{n}.fits") for n in range(4)]
    for path, frame, time in zip(paths, FRAMES, SECONDS):
        fits.writeto(path, frame, fits.Header({"EXPTIME": time}))
    window.viewer.open(paths, stack=True, plugin="napari-hdr")
    window.viewer.open(paths[0], plugin="napari-hdr")
    assert window.kinds == ["exposures", "radiance"]
    with pytest.raises(hdr.HdrError, match="overwrite"):
        write(paths[2], *window["radiance"].as_layer_data_tuple()[:2])


def test_one_avif_is_a_plain_layer(model, tmp_path):
    Image.fromarray(gamma_frames(scene())[2]).save(tmp_path / "a.avif")
    (layer,) = model.viewer.open(tmp_path / "a.avif", plugin="napari-hdr")
    assert (layer.rgb, layer.data.shape, model.kinds) == (True, (120, 160, 3), [None])
