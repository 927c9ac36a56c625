"""The scikit-learn estimator."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import nibabel as nib
import numpy as np

from ggmviewer.analysis.pipeline import Pipeline
from ggmviewer.analysis.prepared import rank_warning
from ggmviewer.analysis.scores import parcel_series
from ggmviewer.analysis.settings import Settings
from ggmviewer.api.fitting import with_given_prior
from ggmviewer.api.hints import Distance, Method
from ggmviewer.api.reading import clean, load
from ggmviewer.api.showing import image_of
from ggmviewer.brain.joining import matching_nodes
from ggmviewer.brain.recording import Recording
from ggmviewer.cohort.from_memory import pool_of
from ggmviewer.cohort.runs import paired
from ggmviewer.errors import InputError
from ggmviewer.formats.files.shell import expanded
from ggmviewer.formats.in_memory import is_surface_image
from ggmviewer.progress import showing_progress
from ggmviewer.workspace import arguments

try:
    from sklearn.base import BaseEstimator, TransformerMixin
    from sklearn.utils.validation import check_is_fitted
except ImportError as error:
    raise ImportError('Parcellator needs scikit-learn. Install it with: pip install "ggmviewer[sklearn]"') from error


class Parcellator(TransformerMixin, BaseEstimator):
    """Parcellate one run or several subjects, and extract the parcels' series. The defaults are the recommended ones.

    Parameters
    ----------
    n_parcels : int, default 100
    distance : {"raw", "correlation", "resolution", "partial"}, default "partial"
    method : {"kmeans", "ward", "fuzzy"}, default "fuzzy"
    ridge : float, "auto" or None, default "auto"
        None takes the cutoff instead.
    smoothing_fwhm : float or None, default 5
        In millimetres. Only the fit is smoothed.
    mask : path, image or nilearn masker, optional
    cutoff, contiguity, connected, prior
        As in `cluster`.
    random_state : int, default 0
        The seed of k-means.
    detrend : bool, default False
    high_pass, low_pass : float, optional
        In hertz.
    t_r : float, optional
        The time between frames in seconds, in place of the images' own.

    Attributes
    ----------
    labels_ : ndarray of shape (nodes,)
        The parcel of each node, with 0 for none.
    labels_img_ : Nifti1Image, SurfaceImage or Cifti2Image
        The same as an image: of the input's kind, or a dlabel for files of surface data.

    Examples
    --------
    >>> import ggmviewer as ggm
    >>> model = ggm.Parcellator(n_parcels=6).fit("bold.nii.gz")
    >>> model.transform("bold.nii.gz").shape[1]
    6
    """

    def __init__(
        self,
        n_parcels: int = 100,
        distance: Distance = "partial",
        method: Method = "fuzzy",
        ridge: float | Literal["auto"] | None = "auto",
        smoothing_fwhm: float | None = 5,
        mask: Any = None,
        *,
        cutoff: float = 30,
        contiguity: float = 1.5,
        connected: bool = False,
        prior: Any = None,
        random_state: int | None = 0,
        detrend: bool = False,
        high_pass: float | None = None,
        low_pass: float | None = None,
        t_r: float | None = None,
    ) -> None:
        self.n_parcels, self.distance, self.method, self.ridge = n_parcels, distance, method, ridge
        self.smoothing_fwhm, self.mask, self.cutoff, self.contiguity = smoothing_fwhm, mask, cutoff, contiguity
        self.connected, self.prior, self.random_state = connected, prior, random_state
        self.detrend, self.high_pass, self.low_pass, self.t_r = detrend, high_pass, low_pass, t_r

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags

    def _recordings(self, runs: list[Any], confounds: Any, mask: Any) -> Iterator[Recording]:
        tables = confounds if isinstance(confounds, list) else [confounds] * (len(runs) if confounds is None else 1)
        if len(tables) != len(runs):
            raise InputError(f"There are {len(tables)} tables of confounds for {len(runs)} runs. Give one for each.")
        filters: dict[str, Any] = {"high_pass": self.high_pass, "low_pass": self.low_pass, "tr": self.t_r}
        for run, table in zip(runs, tables, strict=True):
            yield clean(
                run if isinstance(run, Recording) else load(run, mask=mask), table, None, self.detrend, **filters
            )

    @showing_progress()
    def fit(self, imgs: Any, y: Any = None, confounds: Any = None) -> Self:
        """Parcellate.

        Parameters
        ----------
        imgs : path, image or Recording, or a list of them
            One run, or one for each subject. Subjects are pooled as by `group`, and wait in a temporary folder.
        y : ignored
        confounds : path, array or DataFrame, or a list with one for each run, optional
        """
        settings = Settings(self.distance, self.n_parcels, self.smoothing_fwhm or 0, self.cutoff, self.ridge)
        settings = replace(settings, method=self.method, seed=self.random_state or 0)
        settings = replace(settings, contiguity=self.contiguity, connected=self.connected)
        runs, mask = _runs(imgs)[0], getattr(self.mask, "mask_img_", getattr(self.mask, "mask_img", self.mask))
        recordings = self._recordings(runs, confounds, mask)
        pipeline: Pipeline
        with ExitStack() as stack:
            if len(runs) == 1:
                pipeline = arguments.pipeline_from(next(recordings))
            else:
                scratch = stack.enter_context(tempfile.TemporaryDirectory("", "ggmviewer-", ignore_cleanup_errors=True))
                pipeline = pool_of(recordings, Path(scratch))
            brain = pipeline.brain
            settings = pipeline.resolved(with_given_prior(settings, self.prior, brain, brain.layout.count))
            fit = pipeline.fit(settings)[0]
        arguments.warn([*fit.notes, *rank_warning(settings, fit)])
        result = arguments.Fit.of(fit, settings)
        self._layout, self._ordinals, self.labels_ = brain.layout, fit.labels, result.labels
        self._numbers = settings.prior.labelling.keys if settings.prior else 1 + np.arange(settings.k)
        if is_surface_image(first := runs[0]):
            sides = {side: brain.layout.vertex_nodes(f"CORTEX_{side.upper()}") for side in first.data.parts}
            parts = {side: np.append(self.labels_, np.int32(0))[nodes] for side, nodes in sides.items()}
            self.labels_img_ = type(first)(first.mesh, parts)
        else:
            self.labels_img_ = image_of(brain, result)
        return self

    def transform(self, imgs: Any, confounds: Any = None) -> Any:
        """Average each parcel's cleaned, unsmoothed series.

        Returns
        -------
        ndarray of shape (frames, parcels), or a list of them for a list
            With NaN for a parcel in which a run has no data.
        """
        check_is_fitted(self)
        (runs, is_list), series, count = _runs(imgs), [], len(self._numbers)
        volume = self.labels_img_ if self._layout.is_volume else None
        mask = volume and nib.Nifti1Image((np.asarray(volume.dataobj) > 0).astype(np.uint8), volume.affine)
        for recording in self._recordings(runs, confounds, mask):
            nodes = matching_nodes(recording.brain.layout, self._layout)
            if (nodes < 0).all():
                raise InputError(
                    f"This run has {recording.brain.layout.describe()}, and the fitted ones {self._layout.describe()}. "
                    "Resample it to their mesh or grid."
                )
            labels = np.append(self._ordinals, 0)[nodes]
            series.append(parcel_series(recording, labels, count).filled(1 + np.arange(count)))
        return series if is_list else series[0]

    def fit_transform(self, imgs: Any, y: Any = None, confounds: Any = None) -> Any:
        """Fit, and then transform the same runs with the same confounds."""
        return self.fit(imgs, confounds=confounds).transform(imgs, confounds)

    def inverse_transform(self, values: Any) -> Any:
        """Paint each parcel with its value, and 0 elsewhere.

        Parameters
        ----------
        values : array of shape (parcels,) or (frames, parcels), or a list of arrays

        Returns
        -------
        An image of the kind of `labels_img_`, or a list of them for a list.
        """
        check_is_fitted(self)
        if isinstance(values, list) and values and isinstance(values[0], np.ndarray):
            return [self.inverse_transform(each) for each in values]
        values, image = np.asarray(values, np.float32), self.labels_img_
        if values.ndim not in (1, 2) or values.shape[-1] != len(self._numbers):
            raise InputError(f"Give a value for each of the {len(self._numbers):,} parcels, and not {values.shape}.")
        by_label = np.insert(values.T, 0, 0, axis=0)

        def painted(labels: Any) -> np.ndarray:
            return by_label[np.searchsorted(self._numbers, np.asarray(labels), side="right")]

        if is_surface_image(image):
            return type(image)(image.mesh, {side: painted(labels) for side, labels in image.data.parts.items()})
        if self._layout.is_volume:
            return nib.Nifti1Image(painted(image.dataobj), image.affine)
        maps = np.atleast_2d(painted(image.dataobj[0]).T)
        names = nib.cifti2.ScalarAxis([f"map {number}" for number in range(len(maps))])
        return nib.Cifti2Image(maps, (names, image.header.get_axis(1)))


def _runs(imgs: Any) -> tuple[list[Any], bool]:
    """Each subject's run, and whether there is a list of them. A left and a right file are one run."""
    is_list = isinstance(imgs, list | tuple) or (isinstance(imgs, np.ndarray) and imgs.ndim == 1)
    runs = list(imgs) if is_list else [imgs]
    if not runs:
        raise InputError("The list of runs is empty. Give one for each subject.")
    if not all(isinstance(run, str | os.PathLike) for run in runs):
        return runs, is_list
    files = [file for run in runs for file in expanded(Path(run))]
    pairs = paired(files)
    if all(len(pair) == 1 for pair in pairs):
        return files, is_list or len(files) > 1
    return pairs, len(pairs) > 1
