"""Every operating model that a scenario can name."""

from simtest.files.registry import Registry
from simtest.operating.logistic.spec import LogisticModel
from simtest.operating.numbers_at_age.spec import NumbersAtAgeModel
from simtest.operating.production.spec import ProductionModel, StateSpaceModel
from simtest.operating.smpar.spec import BiomassAtAgeModel
from simtest.operating.spec import OperatingSpec

OPERATING_MODELS = Registry[OperatingSpec](
    "model",
    (
        BiomassAtAgeModel,
        ProductionModel,
        StateSpaceModel,
        LogisticModel,
        NumbersAtAgeModel,
    ),
    default="smpar",
)
