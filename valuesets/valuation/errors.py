"""Why a fit yields nothing."""

from valuesets.errors import AnalysisError


class UnstableError(AnalysisError):
    """The responses are too few for the model, which a simpler one may mend."""


class NotIdentifiedError(UnstableError):
    """The responses cannot determine some parameter."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"The model is not identified, so there is no value set. {reason}")


class NotConvergedError(UnstableError):
    """The search found no maximum of the likelihood."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"The fit did not converge, so there is no value set. {reason}")
