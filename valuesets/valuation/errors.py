"""Why a fit yields nothing."""

from valuesets.errors import AnalysisError


class UnstableError(AnalysisError):
    """The responses are too few for the model, which a simpler one may mend."""

    def __init__(self, verdict: str, remedy: str, *, reason: str = "") -> None:
        super().__init__(f"{verdict} {reason}".strip(), remedy)
        self.verdict = verdict
        """What failed, in one sentence and without the technical reason."""


class NotIdentifiedError(UnstableError):
    """The responses cannot determine some parameter."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__("The model is not identified, so there is no value set.", remedy, reason=reason)


class NotConvergedError(UnstableError):
    """The search found no maximum of the likelihood."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__("The fit did not converge, so there is no value set.", remedy, reason=reason)
