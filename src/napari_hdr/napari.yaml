name: napari-hdr
