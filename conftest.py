"""What the examples in docstrings and docs may use without importing it."""

import numpy as np
import pytest
from hypothesis import settings

import napari_hdr as hdr

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace, tmp_path):
    doctest_namespace.update(np=np, hdr=hdr, folder=tmp_path)
