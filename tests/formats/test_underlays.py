import gc
import weakref

import numpy as np

from ggmviewer.brain.anatomy import Brain
from ggmviewer.brain.layout import Grid, Layout
from ggmviewer.formats.spaces import MNI
from ggmviewer.formats.underlays import fits_template


def test_asking_whether_a_brain_fits_the_template_does_not_keep_it_alive():
    brain = Brain(Layout.of_voxels(Grid((4, 4, 4), np.diag([3.0, 3, 3, 1]), MNI), np.arange(64)))
    assert fits_template(brain)
    reference = weakref.ref(brain)
    del brain
    gc.collect()
    assert reference() is None
