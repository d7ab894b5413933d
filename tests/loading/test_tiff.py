"""What TIFF, ImageJ and OME say about a file's samples, planes and sizes."""

import os
from xml.etree.ElementTree import fromstring

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_hdr import HdrError
from napari_hdr.core import limits
from napari_hdr.loading import imagej, ome, tiff
from napari_hdr.loading.frames import read_header, read_image
from napari_hdr.loading.header import Shot
from napari_hdr.loading.source import Source
from napari_hdr.loading.tiff import open_stack

PLANES = np.arange(4 * 6 * 8, dtype=np.uint8).reshape(4, 6, 8)


@pytest.fixture
def save(tmp_path):
    def save(data, name="a.tif", photometric="minisblack", **options):
        tifffile.imwrite(tmp_path / name, data, photometric=photometric, **options)
        return tmp_path / name

    return save


def rationals(tag, values):
    parts = [part for value in values for part in (round(value * 10_000), 10_000)]
    return tag, "2I", len(values), parts


def overwrite(path, tag, value):
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags[tag].overwrite(value)


def test_white_as_zero_counts_down_from_the_top_of_its_bits(save):
    path = save(np.uint16([[0, 95, 4095]]), photometric="miniswhite", bitspersample=12)
    assert read_image(path).tolist() == [[4095, 4000, 0]]


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("scale", [1, 256], ids=["8 bits", "16 bits"])
def test_a_stacks_palette_is_expanded(save, scale, lazy):
    colours = np.random.default_rng(0).integers(0, 256, (256, 3), np.uint16)
    source = open_stack(save(PLANES, photometric="palette", colormap=colours.T * scale), lazy)
    assert source.axes.endswith("YXS")
    np.testing.assert_array_equal(source.data, colours[PLANES])


def test_ycbcr_heeds_its_coefficients_and_its_reference_levels(save):
    # As ITU-R BT.709 codes them, from 16 to 235 and 240.
    colours = np.random.default_rng(0).uniform(0, 1, (6, 8, 3))
    luma = colours @ [0.2126, 0.7152, 0.0722]
    blue = (colours[..., 2] - luma) / 1.8556
    red = (colours[..., 0] - luma) / 1.5748
    codes = np.uint8(np.rint(np.dstack([16 + 219 * luma, 128 + 224 * blue, 128 + 224 * red])))
    tags = [rationals(529, (0.2126, 0.7152, 0.0722))]
    path = save(codes, photometric="ycbcr", subsampling=(1, 1), extratags=tags)
    overwrite(path, 532, rationals(532, (16, 235, 128, 240, 128, 240))[-1])
    np.testing.assert_allclose(read_image(path), 255 * colours, atol=2.5)


def test_subsampled_ycbcr_is_refused_by_name(save):
    path = save(np.zeros((8, 8, 3), np.uint8), photometric="ycbcr", subsampling=(1, 1))
    overwrite(path, 530, (2, 2))
    with pytest.raises(HdrError, match="a TIFF in subsampled YCbCr"):
        read_header(path)


def test_ycbcr_in_jpeg_is_not_converted_twice(save):
    picture = np.full((16, 16, 3), (200, 100, 50), np.uint8)
    path = save(picture, photometric="rgb", compression="jpeg")
    np.testing.assert_allclose(read_image(path), picture, atol=3)


@pytest.mark.parametrize(
    ("extra", "axes", "pages"), [("unspecified", "CYX", 2), ("unassalpha", "YXS", 1)]
)
def test_a_grey_pages_further_sample_is_a_channel_unless_it_is_alpha(save, extra, axes, pages):
    path = save(np.moveaxis(PLANES[:2], 0, -1), planarconfig="contig", extrasamples=[extra])
    assert (open_stack(path).axes, read_header(path).pages) == (axes, pages)


def test_a_frames_own_tags_give_its_orientation_shot_and_type(save):
    tags = [(274, "H", 1, 3), rationals(33434, [0.25]), rationals(33437, [8])]
    path = save(np.int16(PLANES[0]), extratags=tags)
    np.testing.assert_array_equal(read_image(path), np.float32(PLANES[0, ::-1, ::-1]), strict=True)
    assert (read_header(path).shot.time, read_header(path).shot.f_number) == (0.25, 8)


def test_a_frames_exif_is_read(tmp_path):
    tags = Image.Exif()
    tags[0x8769] = {0x829A: 0.25, 0x8827: 400}
    Image.fromarray(PLANES[0]).save(tmp_path / "a.tif", exif=tags.tobytes())
    assert read_header(tmp_path / "a.tif").shot == Shot(0.25, iso=400)


def test_a_stack_and_a_frame_have_their_profile(save):
    path = save(PLANES, iccprofile=imagecodecs.cms_profile("gray", gamma=1.0))
    assert open_stack(path).sensor.tagged_linear
    assert read_header(path).sensor.tagged_linear


def test_a_stack_with_a_damaged_profile_is_taken_as_srgb(save):
    assert open_stack(save(PLANES, iccprofile=b"damaged")).sensor.matrix is None


def test_a_stack_is_lazy_if_asked_to_be_or_large_or_with_several_axes(save, monkeypatch):
    def is_lazy(data, **options):
        return hasattr(open_stack(save(data), **options).data, "dask")

    assert not is_lazy(PLANES)
    assert is_lazy(PLANES, lazy=True)
    assert is_lazy(PLANES.reshape(2, 2, 6, 8))
    monkeypatch.setattr(tiff, "EAGER", PLANES.nbytes - 1)
    assert is_lazy(PLANES)


def test_a_plane_past_the_limit_opens_only_if_it_is_tiled(save, monkeypatch):
    monkeypatch.setattr(limits, "PIXELS", 16 * 16)
    plane = np.zeros((32, 32), np.uint8)
    assert open_stack(save(plane, tile=(16, 16)), lazy=True).data.shape == (32, 32)
    with pytest.raises(HdrError, match="over the limit"):
        open_stack(save(plane), lazy=True)


@pytest.mark.parametrize(
    ("resolution", "unit", "steps"),
    [
        ((5000, 2500), "centimeter", {"X": (2, "µm"), "Y": (4, "µm")}),
        ((12700, 12700), "inch", {"X": (2, "µm"), "Y": (2, "µm")}),
        ((300, 300), "inch", {}),
        ((5000, 5000), "none", {}),
    ],
)
def test_a_resolution_is_a_pixel_size_unless_it_is_a_printers(save, resolution, unit, steps):
    assert read_header(save(PLANES[0], resolution=resolution, resolutionunit=unit)).steps == steps


@pytest.mark.parametrize("lazy", [False, True])
def test_pages_that_were_appended_are_one_stack_with_a_time_each(save, lazy):
    for plane, time in zip(PLANES, (1, 2, 4, 8)):
        path = save(plane, append=True, extratags=[rationals(33434, [time])])
    source = open_stack(path, lazy)
    np.testing.assert_array_equal(source.data, PLANES)
    assert (source.axes, source.times.tolist()) == ("IYX", [1, 2, 4, 8])


def test_a_stack_that_was_written_again_is_read_again(save):
    path = save(PLANES)
    np.asarray(open_stack(path, lazy=True).data)
    save(np.uint16(PLANES) + 300)
    os.utime(path, (1, 1))
    np.testing.assert_array_equal(open_stack(path, lazy=True).data, np.uint16(PLANES) + 300)


def test_a_file_that_ends_within_its_pixels_is_refused_even_lazily(save):
    path = save(PLANES[0])
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(HdrError, match="ends early"):
        open_stack(path, lazy=True)


def test_an_ome_tiff_of_one_exposure_is_a_frame_with_that_time(save):
    def header(times):
        planes = {"axes": "ZYX", "Plane": {"ExposureTime": times}}
        return read_header(save(PLANES, "a.ome.tif", metadata=planes))

    alike = header([0.5] * 4)
    assert (alike.shot.time, alike.one_exposure, alike.pages) == (0.5, True, 4)
    assert header([1.0, 2.0, 4.0, 8.0]).shot.time is None


def test_omes_times_come_before_those_of_the_pages(save):
    planes = {"axes": "TYX", "Plane": {"ExposureTime": [1.0, 2.0, 4.0, 8.0]}}
    tag = *rationals(33434, [0.5]), False
    path = save(PLANES, "a.ome.tif", metadata=planes, extratags=[tag])
    assert open_stack(path).times.tolist() == [1, 2, 4, 8]


def test_a_stack_in_ycbcr_planes_is_converted(save):
    grey = np.stack([PLANES, *[np.full_like(PLANES, 128)] * 2], 1)
    path = save(grey, photometric="ycbcr", subsampling=(1, 1), planarconfig="separate")
    np.testing.assert_array_equal(open_stack(path).data, PLANES[..., None].repeat(3, -1))


def test_an_image_that_was_never_written_is_counted_and_passed_over(save):
    def image(name, time, data):
        return (
            f'<Image Name="{name}"><Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="8" SizeY="6" '
            f'SizeC="1" SizeZ="1" SizeT="1">{data}<Plane ExposureTime="{time}"/></Pixels></Image>'
        )

    lost = '<TiffData PlaneCount="1"><UUID FileName="lost.ome.tif">urn:uuid:1</UUID></TiffData>'
    text = f'<?xml version="1.0"?><OME>{image("a", 1, lost)}{image("b", 2, "<TiffData/>")}</OME>'
    source = open_stack(save(PLANES[0], "a.ome.tif", description=text, metadata=None))
    assert source.only_time == 2
    assert source.notes == ("a.ome.tif is missing 1 of the images it names.",)


def test_a_lost_companion_is_asked_for(save):
    text = '<?xml version="1.0"?><OME><BinaryOnly MetadataFile="b.companion.ome"/></OME>'
    with pytest.raises(HdrError, match=r"b\.companion\.ome, which is missing"):
        open_stack(save(PLANES[0], "a.ome.tif", description=text, metadata=None))


def test_an_ome_tiff_that_was_renamed_does_not_name_its_old_self(tmp_path):
    links = "".join(f'<TiffData><UUID FileName="{n}.tif">{n}</UUID></TiffData>' for n in "ab")
    root = fromstring(f'<OME UUID="a">{links}</OME>')
    assert ome.files_of(root, tmp_path / "renamed.tif") == (tmp_path / "b.tif",)


def by_ome(attributes, children="", shape=(2,)):
    source = Source(np.zeros((*shape, 1, 1)), "YX".rjust(len(shape) + 2, "Q"))
    image = fromstring(f"<Image><Pixels {attributes}>{children}</Pixels></Image>")
    return ome.described(source, image)


@pytest.mark.parametrize(("order", "shape", "at"), [("XYCZT", (3, 2), 1), ("XYZCT", (2, 3), 3)])
def test_omes_planes_lie_in_its_dimension_order(order, shape, at):
    planes = '<Plane TheC="1" ExposureTime="5"/><Plane TheZ="1" ExposureTime="0"/>'
    beyond = '<Plane TheZ="9" ExposureTime="7"/>'
    times = by_ome(f'DimensionOrder="{order}" SizeC="2" SizeZ="3"', planes + beyond, shape).times
    np.testing.assert_array_equal(times.ravel(), np.where(np.arange(6) == at, 5, np.nan))


def test_omes_three_samples_of_a_colour_are_one_plane():
    planes = '<Plane ExposureTime="1"/><Plane TheT="1" ExposureTime="4"/>'
    source = by_ome('SizeC="3" SizeT="2"', '<Channel SamplesPerPixel="3"/>' + planes)
    assert source.times.tolist() == [1, 4]


def test_omes_times_are_in_their_unit_and_count_only_if_they_fit_the_planes():
    plane = '<Plane ExposureTime="5" ExposureTimeUnit="ms"/>'
    assert by_ome('SizeT="2"', plane).times[0] == 0.005
    assert by_ome('SizeT="3"', plane).times is None
    assert by_ome('SizeT="2"', '<Plane ExposureTime="0"/>').times is None


def test_an_exposure_time_in_metres_is_refused():
    with pytest.raises(ValueError, match="no time"):
        by_ome('SizeT="2"', '<Plane ExposureTime="1" ExposureTimeUnit="m"/>')


def test_omes_steps_and_channels_have_defaults():
    sizes = 'PhysicalSizeX="2" PhysicalSizeZ="9" PhysicalSizeZUnit="nm"'
    source = by_ome(
        f'{sizes} TimeIncrement="3" TimeIncrementUnit="min"', '<Channel Name="GFP"/><Channel/>'
    )
    assert source.steps == {"X": (2, "µm"), "Z": (9, "nm"), "T": (3, "min")}
    assert source.channels == ("GFP", "channel 1")
    assert by_ome("", "<Channel/><Channel/>").channels == ()


def test_without_an_increment_the_usual_interval_of_the_first_planes_serves():
    moments = {0: 0, 2: 1000, 4: 2000, 5: 9000}
    planes = [f'<Plane TheT="{t}" DeltaT="{ms}" DeltaTUnit="ms"/>' for t, ms in moments.items()]
    later_slice = '<Plane TheT="2" TheZ="1" DeltaT="1.9"/>'
    assert by_ome("", "".join(planes) + later_slice).steps == {"T": (0.5, "s")}


def by_imagej(**about):
    return imagej.described(Source(np.zeros((2, 2, 1, 1)), "CZYX"), about, (2, 4))


def test_imagej_leaves_out_what_is_usual():
    steps = {"X": (0.5, "mm"), "Y": (0.25, "mm"), "Z": (1, "mm"), "T": (3, "s")}
    assert by_imagej(unit="mm", finterval=3).steps == steps
    assert by_imagej().steps == {}


def test_imagejs_labels_name_the_channels_only_if_each_keeps_its_own():
    assert by_imagej(Labels=["GFP", "GFP", "RFP", "RFP"]).channels == ("GFP", "RFP")
    assert by_imagej(Labels=["a", "b", "c", "d"]).channels == ()
