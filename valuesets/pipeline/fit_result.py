"""What `valuesets.fit` returns, and the writing of its report."""

from os import PathLike
from pathlib import Path

import pandas as pd

from valuesets.caveats import Caveat
from valuesets.errors import ValueSetsError
from valuesets.report.formats.writing import format_of, save
from valuesets.sets.valueset import ValueSet
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.export import describe_fit


def check_report_path(estimation: Estimation, path: Path) -> None:
    """Refuse a path that is one of the files being read, or that has no known format."""
    if any(source.is_at(path) for source in estimation.sources.values()):
        raise ValueSetsError(
            f"Writing '{path}' would overwrite a file that is being read.", "Choose another name."
        )
    format_of(path)


def write_report(estimation: Estimation, path: Path) -> Path:
    """Write the study's report in the format that the path's ending names."""
    from valuesets.report.pages.valuation import valuation_report  # Only a report needs the charts.

    check_report_path(estimation, path)
    save(valuation_report(estimation), path, progress=estimation.progress)
    return path


class FitResult:
    """A model fitted to valuation responses. It comes from `valuesets.fit`.

    `summary`, `value_set`, `candidates`, `caveats` and `save` are public; the rest is internal.

    Example:
        >>> result = valuesets.fit(recipe="quebec", simulated=True)
        >>> [caveat.code for caveat in result.caveats if caveat.level == "warning"]
        ['simulated']
        >>> list(result.summary())
        ['name', 'estimate', 'se', 'low', 'high']
        >>> [path.name for path in result.save("mine.toml")]
        ['mine.toml']
    """

    def __init__(self, estimation: Estimation) -> None:
        self._estimation = estimation
        self.caveats: tuple[Caveat, ...] = estimation.caveats
        """What was noticed on the way from the responses to the value set, the warnings first."""

    def summary(self) -> pd.DataFrame:
        """A row for each of the model's parameters, with `name`, `estimate`, `se`, `low` and `high` (95%)."""
        return self._estimation.fit.parameters.table()

    def value_set(self, latent_class: int | None = None, *, candidate: int | None = None) -> ValueSet:
        """The fitted set, or that of one latent class or one of the models compared.

        Args:
            latent_class: With latent classes, whose set. They are numbered from 1, the largest first.
            candidate: A model of `candidates()`, numbered from 1 for its first row.
        """
        if candidate is not None:
            if latent_class is not None:
                raise ValueSetsError("A candidate has no latent classes.", "Give one or the other.")
            self._require_comparison()
            return self._estimation.value_set_of_candidate(candidate)
        classes = range(1, len(self._estimation.fit.anchors) + 1)
        if latent_class is None and len(classes) == 1:
            latent_class = 1
        if latent_class is None or latent_class not in classes:
            raise ValueSetsError(f"Give latent_class as one of {', '.join(map(str, classes))}.")
        return self._estimation.value_set(latent_class - 1)

    def candidates(self) -> pd.DataFrame:
        """A row for each model that was compared, best first. It needs `compare=True`."""
        self._require_comparison()
        return self._estimation.candidates

    def _require_comparison(self) -> None:
        if not self._estimation.settings.compare:
            raise ValueSetsError("No models were compared.", "Fit again with compare=True.")

    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Write the value set or the study's report, and return the files written.

        Args:
            path: Ending in .toml, the value set, with a file for each latent class. Ending in .docx, .html,
                .pptx or .xlsx, the report.
        """
        if Path(path).suffix.lower() == ".toml":
            return self._estimation.save(path)
        return [write_report(self._estimation, Path(path))]

    def __repr__(self) -> str:
        warnings = [f"Warning: {caveat.text}" for caveat in self.caveats if caveat.level == "warning"]
        return "\n".join([describe_fit(self._estimation.fit), *warnings])
