"""Figures weighted by real patients, against plain loops over another program's utilities."""

import csv
import statistics
from collections import Counter
from itertools import permutations

import pytest

import valuesets
from valuesets.figures.sets import comparison, ordered, value_set, weighted
from valuesets.files import read_path
from valuesets.patients import detect, read_visits
from valuesets.patients.scoring.answer_mix import mix_of
from valuesets.sets.describing import compare

IDS = ("eq5d3l-uk-1997", "eq5d3l-us-2005")


@pytest.fixture(params=[None, "Pre-op"])
def case(request, reference):
    """Our sets and mix, then the plain list of states and each set's utility by state."""
    path = reference / "patients" / "nhs-proms-long.csv"
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if request.param in (None, row["time"])]
    codes = ("".join(row[name] for name in ("mo", "sc", "ua", "pd", "ad")) for row in rows)
    with (reference / "tables" / "eq5d3l.csv").open() as file:
        table = list(csv.DictReader(file))
    tariffs = [{row["state"]: float(row[id]) for row in table} for id in IDS]
    read = read_path(path)
    mix = mix_of(read_visits(read, detect(read)), request.param)
    return [valuesets.load(id) for id in IDS], mix, [code for code in codes if code in tariffs[0]], tariffs


def test_distributions_and_shares_worse_than_dead(case):
    sets, mix, states, tariffs = case
    scored = [[tariff[state] for state in states] for tariff in tariffs]
    means = weighted.means(sets, mix).table
    assert means["Mean utility"].tolist() == pytest.approx([statistics.fmean(each) for each in scored])
    assert means["Median"].tolist() == pytest.approx([statistics.median(each) for each in scored], abs=1e-6)
    below = comparison.worse_than_dead_shares(sets, mix).table["Answers worse than dead"]
    assert below.tolist() == [sum(utility < 0 for utility in each) for each in scored]
    for low, high, answers in value_set.distribution(sets[0], mix).table.itertuples(index=False):
        assert answers == sum(low <= utility < high or utility == high == 1 for utility in scored[0])
    line = ordered.in_own_order(sets[:1], mix).table["Utility"]
    assert [line.iloc[0], line.iloc[-1]] == pytest.approx([max(scored[0]), min(scored[0])])


def test_what_each_dimension_costs(case):
    sets, mix, states, (tariff, _) = case
    orders, losses = list(permutations(range(5))), [0.0] * 5
    for state, times in Counter(states).items():
        for order in orders:
            now = "11111"
            for at in order:
                then = now[:at] + state[at] + now[at + 1 :]
                losses[at] += (tariff[now] - tariff[then]) * times / len(states) / len(orders)
                now = then
    assert weighted.dimension_costs(sets[:1], mix).table["Mean utility lost"].tolist() == pytest.approx(
        losses
    )


def test_agreement_and_the_states_behind_the_difference(case):
    sets, mix, states, (first, second) = case
    gaps = [second[state] - first[state] for state in states]
    found = compare.agreement(*sets, mix)
    assert found.mean_absolute_difference == pytest.approx(statistics.fmean(map(abs, gaps)), abs=1e-6)
    assert found.limits[1] == pytest.approx(
        statistics.fmean(gaps) + 1.959964 * statistics.stdev(gaps), abs=1e-6
    )
    utilities = ([tariff[state] for state in states] for tariff in (first, second))
    assert found.correlation == pytest.approx(statistics.correlation(*utilities))
    assert found.worse_than_dead_first_only == sum(first[state] < 0 <= second[state] for state in states)
    shares = Counter()
    for state, gap in zip(states, gaps, strict=True):
        shares[state] += 100 * abs(gap)
    top, total = weighted.behind_difference(*sets, mix).table.head(10), sum(map(abs, gaps))
    assert top["State"].tolist() == [state for state, _ in shares.most_common(10)]
    expected = [share / total for _, share in shares.most_common(10)]
    assert top["Share of the difference, %"].tolist() == pytest.approx(expected, abs=1e-4)
