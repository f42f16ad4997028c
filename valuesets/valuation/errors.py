"""Why a fit yields nothing."""

from valuesets.errors import AnalysisError


class NotIdentifiedError(AnalysisError):
    """The responses cannot determine some parameter."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"The model is not identified, so there is no value set. {reason}")


class NotConvergedError(AnalysisError):
    """The search found no maximum of the likelihood."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"The fit did not converge, so there is no value set. {reason}")
