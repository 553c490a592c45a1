"""The claims that the suite checks. To add one, write its folder and name it here."""

from rsstats.validation.covariance._claim import CLAIM as COVARIANCE
from rsstats.validation.coverage._claim import CLAIM as COVERAGE
from rsstats.validation.dependence._claim import CLAIM as DEPENDENCE
from rsstats.validation.drop_rate._claim import CLAIM as DROP_RATE
from rsstats.validation.experiments._claim import CLAIM as EXPERIMENTS
from rsstats.validation.forecast._claim import CLAIM as FORECAST
from rsstats.validation.guarantees._claim import CLAIM as GUARANTEES
from rsstats.validation.normality._claim import CLAIM as NORMALITY
from rsstats.validation.stress._claim import CLAIM as STRESS
from rsstats.validation.tightness._claim import CLAIM as TIGHTNESS
from rsstats.validation.trace_driven._claim import CLAIM as TRACE_DRIVEN

# By name, in the order in which they run and are reported.
CLAIMS = {
    claim.name: claim
    for claim in (
        COVARIANCE,
        NORMALITY,
        COVERAGE,
        TIGHTNESS,
        GUARANTEES,
        DROP_RATE,
        EXPERIMENTS,
        STRESS,
        TRACE_DRIVEN,
        DEPENDENCE,
        FORECAST,
    )
}
