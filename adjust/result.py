"""The public face of an adjustment."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from adjust.analysis.outcome import Analysis
from adjust.base.arrays import Array
from adjust.base.errors import TooLarge
from adjust.base.messages import Message
from adjust.report import document, measurements_json, result_json

if TYPE_CHECKING:
    import pandas as pd

FULL_MVC_STATIONS = 1000


class Result:
    """An adjusted network. The names and units are those of the JSON result."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis

    def __repr__(self) -> str:
        return "<Result of {stations} stations and {baselines} baselines: {verdict}>".format(**self.summary)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Counts, χ², its bounds, the verdict, and the standing with its accuracy and reservations."""
        return document.plain(result_json.whole_summary(self._analysis, self._analysis.options.lang))

    @cached_property
    def stations(self) -> "pd.DataFrame":
        """Coordinates and their precision, indexed by name."""
        return document.data_frame(result_json.stations(self._analysis)).set_index("name")

    @cached_property
    def baselines(self) -> "pd.DataFrame":
        """Adjusted baselines, residuals and tests, indexed by number."""
        return document.data_frame(result_json.baselines(self._analysis)).set_index("number")

    @cached_property
    def measurements(self) -> "pd.DataFrame":
        """What a total station and a level measured, with residuals and tests, indexed by number."""
        return document.data_frame(measurements_json.measurements(self._analysis)).set_index("number")

    def covariance(self, names: Sequence[str] | None = None) -> Array:
        """The MVC in m², with X, Y and Z of each named station in turn. By default, of all stations.

        The terms of a mark that is fixed only in plan or in height are NaN.
        """
        selection = self._analysis.selection
        if names is None:
            if len(selection.names) > FULL_MVC_STATIONS:
                raise TooLarge(
                    Message(
                        "The full MVC is offered up to {limit} stations. Name the ones you need.",
                        limit=FULL_MVC_STATIONS,
                    )
                )
            fit = self._analysis.fit
            known = fit.where_determined(np.ones((len(fit.stations), 3))).ravel()
            return fit.covariance_matrix(fit.stations) * np.outer(known, known)
        return self._analysis.fit.covariance_matrix(selection.whole_stations(names))

    def to_dict(self) -> dict[str, Any]:
        """The whole JSON result, as plain lists and dictionaries."""
        return document.plain(result_json.of_analysis(self._analysis, self._analysis.options.lang))
