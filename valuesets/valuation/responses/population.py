"""Weights that make a sample's shares those of its population: by cell, or raked over several margins."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError, UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.patients.detecting.column_names import key
from valuesets.valuation.responses.rows import BLANKS
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, joined, number

_COUNT_HEADINGS = ("population", "count", "n")
_SIZE_HEADINGS = ("share", "proportion", "percent", "percentage", *_COUNT_HEADINGS)
"""What the column of the groups' sizes may be called. Shares must total 1 or 100; counts need not."""
_BAND = re.compile(r"(\d+) ?(?:(?:-|–|to) ?(\d+)|\+|and over|or over)")
_MOST_BLANK = 0.05
"""If more than this share of the respondents lack a trait, the note becomes a warning."""
_LEAST_EFFECTIVE = 0.5
"""So it does if weighting leaves an effective sample of less than this share of them."""
_RAKING_TOLERANCE = 1e-10
_MOST_ROUNDS = 1000
# Printed percentages are rounded, so they seldom total exactly 100.
_ROUNDING = 0.03


@dataclass(frozen=True, eq=False)
class Weighting:
    """How a sample compares with its population, and the study weighted to it if that was asked for."""

    study: Study
    groups: pd.DataFrame
    """A row for each group of the population: group, respondents, sample, population, and any weight."""
    caveats: tuple[Caveat, ...]

    @property
    def is_applied(self) -> bool:
        return "weight" in self.groups


@dataclass(frozen=True, eq=False)
class _Margin:
    """Groups that between them hold every respondent once."""

    cells: pd.DataFrame
    """A row for each group, with its text for each trait."""
    names: list[str]
    shares: Floats
    group: Ints
    """Each respondent's group; -1 for those who did not give one of the traits."""

    @property
    def traits(self) -> list[str]:
        return list(self.cells.columns)

    def totals(self, weights: Floats) -> Floats:
        """The sum of the weights in each group."""
        # Those in no group (-1) are counted in a first bin, which is dropped.
        return np.asarray(np.bincount(self.group + 1, weights, len(self.shares) + 1)[1:], float)

    def sample_shares(self, weights: Floats) -> Floats:
        """Each group's share of the weighted sample."""
        return self.totals(weights) / self.totals(weights).sum()

    def matched(self, weights: Floats) -> Floats:
        """The weights, scaled so that each group has its share of the population."""
        # Those in no group (-1) pick the appended 1, and so keep their weight.
        return weights * np.append(self.shares / self.sample_shares(weights), 1.0)[self.group]


def post_stratify(whole: Study, table: Table, counted: Mask) -> Weighting:
    """Weight the `counted` respondents to the population's shares, raking over its margins.

    It starts from any weights that they have. The other respondents keep theirs.
    """
    study = whole.where(counted[whole.trade_offs.person], counted[whole.choices.person])
    merged = [_without_empty_groups(margin) for margin in _margins(study, table)]
    margins, weights = [margin for margin, _ in merged], study.weights(True)
    for _ in range(_MOST_ROUNDS):
        for margin in margins:
            weights = margin.matched(weights)
        if all(
            np.allclose(each.sample_shares(weights), each.shares, rtol=0, atol=_RAKING_TOLERANCE)
            for each in margins
        ):
            break
    else:
        raise AnalysisError(
            "No weights give this sample all of the population's shares at once.",
            "Merge groups, or use fewer traits.",
        )
    groups = pd.concat(map(_compared, margins), ignore_index=True)
    groups["weight"] = np.concatenate([each.totals(weights) for each in margins]) / groups["respondents"]
    effective = weights.sum() ** 2 / (weights @ weights)
    text = (
        f"Respondents are weighted to the population by {joined(' with '.join(m.traits) for m in margins)}. "
        f"Weights run from {number(weights.min(), 2)} to {number(weights.max(), 2)}, so "
        f"{count(study.n_people, 'respondent')} count as about {effective:,.0f}."
    )
    caveats = [(warning if effective < _LEAST_EFFECTIVE * study.n_people else note)("post-stratified", text)]
    if merges := [merge for _, some in merged for merge in some]:
        text = f"Groups with no respondent were merged with the nearest band: {list_some(merges)}."
        caveats.append(warning("empty-groups-merged", text))
    if blank := np.any([margin.group < 0 for margin in margins], axis=0).sum():
        text = f"Respondents who lack a trait, and so are not weighted by it: {blank:,}."
        caveats.append((warning if blank > _MOST_BLANK * study.n_people else note)("traits-missing", text))
    everyone = whole.weights(True)
    everyone[counted] = weights
    return Weighting(replace(whole, people=whole.people.assign(weight=everyone)), groups, tuple(caveats))


def compare_with_population(whole: Study, table: Table, counted: Mask) -> Weighting:
    """Set the `counted` respondents beside the population's shares, and leave their weights alone."""
    study = whole.where(counted[whole.trade_offs.person], counted[whole.choices.person])
    groups = pd.concat(map(_compared, _margins(study, table)), ignore_index=True)
    text = "The sample is compared with the population, but not weighted to it."
    return Weighting(whole, groups, (note("population-compared", text),))


def _compared(margin: _Margin) -> pd.DataFrame:
    """A margin's rows of `Weighting.groups`, without weights."""
    sizes = margin.totals(np.ones(len(margin.group))).astype(int)
    columns = {"group": margin.names, "respondents": sizes, "sample": sizes / max(sizes.sum(), 1)}
    return pd.DataFrame(columns | {"population": margin.shares})


def _without_empty_groups(margin: _Margin) -> tuple[_Margin, list[str]]:
    """Merge each group that has no respondent into a neighbour, and say which went where."""
    is_filled = margin.totals(np.ones(len(margin.group))) > 0
    into = {int(empty): _neighbour(margin, int(empty), is_filled) for empty in np.flatnonzero(~is_filled)}
    if stranded := [f"({margin.names[empty]})" for empty, other in into.items() if other is None]:
        raise AnalysisError(
            f"No respondent stands for these groups of the population: {list_some(stranded)}.",
            "Merge each with a similar group. Only bands, such as ages 80-89, are merged for you.",
        )
    shares, names, merges = margin.shares.copy(), list(margin.names), []
    for empty, other in into.items():
        assert other is not None
        shares[other] += shares[empty]
        names[other] += f", with {margin.names[empty]}"
        merges.append(f"({margin.names[empty]}) with ({margin.names[other]})")
    renumbered = np.append(np.cumsum(is_filled) - 1, -1)[margin.group]
    kept = [name for name, is_kept in zip(names, is_filled, strict=True) if is_kept]
    return _Margin(margin.cells.loc[is_filled], kept, shares[is_filled], renumbered), merges


def _neighbour(margin: _Margin, empty: int, is_filled: Mask) -> int | None:
    """The group with respondents that differs only in its band: the nearest below, or else above.

    Bouckaert et al. (2022) merge an empty stratum with the age band below, in the same province and sex.
    """
    cells = margin.cells
    for trait in margin.traits:
        starts = np.array([int(band[1]) if (band := _BAND.fullmatch(c)) else np.nan for c in cells[trait]])
        others = cells.drop(columns=trait).to_numpy()
        gaps = np.where(is_filled & (others == others[empty]).all(axis=1), starts - starts[empty], np.nan)
        for side in (gaps < 0, gaps > 0):
            if side.any():
                return int(np.where(side, np.abs(gaps), np.inf).argmin())
    return None


def _margins(study: Study, table: Table) -> list[_Margin]:
    """Read a population file. Rows that fill the same columns make one margin."""
    known = study.traits.join(study.people.filter(["stratum", "cluster"]))
    by_key = {key(trait): trait for trait in known}
    size = next(
        (c for name in _SIZE_HEADINGS for c in table.columns if key(c) == name and name not in by_key), None
    )
    traits = [column for column in table.columns if column != size]
    if size is None or not traits or not len(table.cells):
        raise UnreadableFileError(
            "The population file needs a row for each group, "
            "with a column for each trait and one named share or count. "
            f"It has {list_some(table.columns, 20)}.",
        )
    if unknown := [trait for trait in traits if key(trait) not in by_key]:
        raise UnreadableFileError(
            f"The population file has {list_some(unknown)}, which the responses do not give once for each "
            f"respondent. They give {list_some(known.columns, 20) or 'no traits'}.",
            "Use the same names in both.",
        )
    cells, sizes = table.cells[traits].astype(str), _sizes(table, size)
    if (faulty := ~(np.isfinite(sizes) & (sizes > 0)) | (cells == "").all(axis=1).to_numpy()).any():
        raise UnreadableFileError(
            f"Row {table.rows[faulty][0]} of the population file needs a group and a {size} above zero."
        )
    cells.columns = [by_key[key(trait)] for trait in traits]
    filled = (cells != "").apply(tuple, axis=1)
    return [
        _margin(known, cells.loc[filled == used, list(used)], sizes[(filled == used).to_numpy()], size)
        for used in filled.unique()
    ]


def _sizes(table: Table, column: str) -> Floats:
    """The groups' shares or counts, which may be written with a percent sign."""
    texts = table.cells[column].astype(str)
    if texts.str.endswith("%").all():
        return pd.to_numeric(texts.str.rstrip("% ").str.replace(",", "."), errors="coerce").to_numpy(float)
    return table.numbers(column)


def _margin(known: pd.DataFrame, cells: pd.DataFrame, sizes: Floats, size: str) -> _Margin:
    """Put each respondent in one of a margin's groups. Refuse groups that overlap or miss someone."""
    traits, total = list(cells.columns), sizes.sum()
    names = [", ".join(f"{trait} {cell}" for trait, cell in row.items()) for _, row in cells.iterrows()]
    if key(size) not in _COUNT_HEADINGS and min(abs(total - 1), abs(total / 100 - 1)) > _ROUNDING:
        raise UnreadableFileError(
            f"The population's shares by {joined(traits)} total {total:g}, not 1 or 100.",
            "Add the missing groups.",
        )
    inside = np.ones((len(cells), len(known)), bool)
    for trait in traits:
        members = {cell: _members(known[trait], cell) for cell in cells[trait].unique()}
        inside &= np.array([members[cell] for cell in cells[trait]])
    is_blank = known[traits].apply(lambda texts: texts.str.lower().isin(BLANKS)).any(axis=1).to_numpy()
    if (astray := (inside.sum(axis=0) != 1) & ~is_blank).any():
        found = known.loc[astray, traits].agg(" and ".join, axis=1).unique()
        raise AnalysisError(
            f"By {joined(traits)}, {count(astray.sum(), 'respondent')} cannot be put in exactly one of the "
            f"population's groups: {list_some(found)}.",
            "Make the groups cover everyone once.",
        )
    return _Margin(cells, names, sizes / total, np.where(inside.any(axis=0), inside.argmax(axis=0), -1))


def _members(texts: pd.Series, cell: str) -> Mask:
    """Who is in a group: they have its text or number or, for a band such as 18-29 or 65+, a number in it."""
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    members = (texts.str.casefold() == cell.casefold()) | (numbers == pd.to_numeric(cell, errors="coerce"))
    if band := _BAND.fullmatch(cell):
        in_band = numbers >= int(band[1])
        if band[2]:
            in_band &= numbers < int(band[2]) + 1
        members |= in_band
    return np.asarray(members)
