"""Kriging, or Gaussian process regression, of how far the trials depart from a scaling law.

The departure is taken to be a constant, plus a smooth function of the tooth form, plus one of the module. The estimate
passes through the trials, and comes with a standard deviation that grows with the distance from them. The method is
that of Rasmussen and Williams, "Gaussian Processes for Machine Learning", chapter 2.

The covariances are in units of the square of the departure's typical size. They affect only the order in which
candidates are tried.
"""

from collections.abc import Sequence

import numpy as np

from ncg_cad.base.numeric import Array

from .freedom import PlaneSize, ToothForms

# The differences in the logarithm of the tooth count, the pressure angle in degrees and the shift over which the
# departure changes by about its typical size.
_FORM_LENGTHS = np.array([1.0, 10.0, 0.8])
_MODULE_LENGTH = 1.2  # the same for the logarithm of the module
_CONSTANT_VARIANCE = 1e4  # so large that the first trial sets the constant
_MODULE_VARIANCE = 0.3  # size factors, inertia and warming do not follow the laws
_TOOTH_COUNT_VARIANCE = 0.01  # each count puts its teeth at other places on the pitch curve
_NOISE_VARIANCE = 1e-5  # keeps the equations solvable


class Kriging:
    """Estimates for all candidates of a plane from its trials, as arrays with the axes (form, module)."""

    def __init__(self, forms: ToothForms, modules: Array, tried: Sequence[PlaneSize]):
        """`forms` and `modules` are the candidates, as `PlaneFreedom` gives them."""
        tried_forms = ToothForms(*np.array([size.form for size in tried]).T)
        tried_modules = np.array([size.module for size in tried])
        distinct_modules, module_indices = np.unique(modules, return_inverse=True)
        self._module_indices = module_indices.reshape(modules.shape)
        self._to_forms = _form_covariance(forms, tried_forms)
        self._to_modules = _module_covariance(distinct_modules, tried_modules)
        self._among_forms = _form_covariance(tried_forms, tried_forms) + _NOISE_VARIANCE * np.eye(len(tried))
        self._among_modules = _module_covariance(tried_modules, tried_modules)

    def estimate(self, departures: Array) -> Array:
        """Return the estimated departure of each candidate, given that of each trial, or NaN where it has none."""
        is_known = np.isfinite(departures)
        covariance = (self._among_forms + self._among_modules)[np.ix_(is_known, is_known)]
        weights = np.linalg.solve(covariance, departures[is_known])
        by_module = (self._to_modules[:, is_known] @ weights)[self._module_indices]
        return (self._to_forms[:, is_known] @ weights)[:, None] + by_module

    def deviation(self) -> Array:
        """Return the standard deviation that each candidate's form adds to its estimate, with one column."""
        explained = (np.linalg.solve(self._among_forms, self._to_forms.T).T * self._to_forms).sum(axis=1)
        return np.sqrt(np.maximum(_CONSTANT_VARIANCE + 1 + _TOOTH_COUNT_VARIANCE - explained, 0))[:, None]


def _form_covariance(first: ToothForms, second: ToothForms) -> Array:
    """Return the covariance of each of the first forms with each of the second."""
    first_points, second_points = (
        np.column_stack([np.log(forms.teeth), forms.pressure_angle, forms.shift]) / _FORM_LENGTHS
        for forms in (first, second)
    )
    squared_distances = ((first_points[:, None] - second_points) ** 2).sum(axis=2)
    have_same_count = np.equal.outer(first.teeth, second.teeth)
    return _CONSTANT_VARIANCE + np.exp(-squared_distances / 2) + _TOOTH_COUNT_VARIANCE * have_same_count


def _module_covariance(first: Array, second: Array) -> Array:
    """Return the covariance of each of the first modules with each of the second."""
    return _MODULE_VARIANCE * np.exp(-((np.log(np.divide.outer(first, second)) / _MODULE_LENGTH) ** 2) / 2)
