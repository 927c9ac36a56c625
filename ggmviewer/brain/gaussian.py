"""The Gaussian kernel's constants, which surfaces and volumes share."""

import numpy as np

FWHM_PER_SIGMA = np.sqrt(8 * np.log(2))
REACH_IN_SIGMAS = 3
NODES_PER_BLOCK = 256
