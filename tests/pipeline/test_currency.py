"""No verdict sets costs against a threshold in another currency, except at the user's rate."""

import pandas as pd
import pytest

import valuesets
from valuesets.errors import ValueSetsError
from valuesets.outcomes.decision.currencies import shown_in
from valuesets.pipeline.settings import read_settings, write_settings


def trial(cost="Total cost (£)", cell="{}", **more):
    """Physio gains 0.1 QALYs for 2,000 more, by construction: 20,000 per QALY."""
    rows = [
        {
            "id": 12 * arm + n,
            "arm": name,
            "utility_0m": 0.4 + n / 50,
            "utility_12m": 0.4 + n / 50 + n % 2 / 50 + 0.2 * arm,
            cost: cell.format(500 + 40 * n + 2000 * arm),
        }
        for arm, name in enumerate(("Usual care", "Physio"))
        for n in range(12)
    ]
    return pd.DataFrame(rows).assign(**more)


def outcome(result):
    found = result.as_json()
    warned = [each.code for each in result.caveats if each.level == "warning"]
    return found["currency"], found["threshold"], found["best_arm"], [c for c in warned if "curren" in c]


@pytest.mark.parametrize(
    ("file", "shown"),
    [
        (trial(), ["£"]),
        (trial("total_cost_eur"), ["€"]),
        (trial("totalCostUSD"), ["USD"]),
        (trial("Total cost ($CAD)"), ["CAD"]),
        (trial("total_cost", "€ {}"), ["€"]),
        (trial("total_cost", "A${}"), ["AUD"]),
        (trial("total_cost", currency="sek"), ["SEK"]),
        (trial("total_cost_eur", currency="GBP"), ["€"]),
        (trial("total_cost", income_usd=9), []),
        (trial("total_cost_chf"), ["CHF"]),
        (trial("cost_chf", cost_gp=9), []),
        (trial("cost_gp_eur", cost_drugs_gbp=9), ["£", "€"]),
    ],
)
def test_the_currency_that_a_file_shows(file, shown):
    costs = [column for column in file if "cost" in column.lower()]
    assert shown_in(valuesets.analyse(file, total_cost=costs).trial.visits) == shown


PLAIN, EUROS, DOLLARS = trial("total_cost"), trial("Total cost (€)"), trial("Total cost ($)")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "flags", "expected"),
    [
        (trial(), {}, ("£", 25_000, "Physio", [])),
        (trial(), {"agency": "nice"}, ("£", 25_000, "Physio", [])),
        (trial(), {"agency": "c2h", "exchange_rate": 200}, ("£", 25_000, "Physio", [])),
        (trial(), {"agency": "c2h", "exchange_rate": 500}, ("£", 10_000, "Usual care", [])),
        (trial(), {"agency": "c2h", "threshold": "none"}, ("£", None, None, [])),
        (trial(), {"currency": "€"}, ("£", None, None, ["currencies-differ"])),
        (trial(), {"currency": "€", "exchange_rate": 2}, ("£", 12_500, "Usual care", [])),
        (trial(), {"agency": "c2h", "currency": "¥", "cost_difference": 9e5}, ("¥", 5e6, "Usual care", [])),
        (EUROS, {}, ("€", None, None, ["currencies-differ"])),
        (EUROS, {"cost_difference": 100}, ("€", None, None, ["currencies-differ"])),
        (EUROS, {"threshold": 30_000}, ("€", 30_000, "Physio", [])),
        (EUROS, {"threshold": 15_000, "exchange_rate": 0.5}, ("€", 30_000, "Physio", [])),
        (EUROS, {"currency": "EUR"}, ("EUR", 25_000, "Physio", [])),
        (PLAIN, {"agency": "nice"}, ("£", 25_000, "Physio", [])),
        (PLAIN, {"currency": "€"}, ("€", 25_000, "Physio", [])),
        (PLAIN, {"agency": "c2h"}, ("¥", 5e6, "Physio", ["currency-assumed"])),
        (PLAIN, {"agency": "c2h", "currency": "JPY"}, ("¥", 5e6, "Physio", [])),
        (PLAIN, {"agency": "nice", "currency": "€", "threshold": 30_000}, ("€", 30_000, "Physio", [])),
        (PLAIN, {"agency": "nice", "currency": "€", "exchange_rate": 0.5}, ("€", 50_000, "Physio", [])),
        (DOLLARS, {"agency": "icer"}, ("$", 100_000, "Physio", [])),
        (DOLLARS, {"agency": "icer", "exchange_rate": 0.5}, ("$", 200_000, "Physio", [])),
        (DOLLARS, {"agency": "pbac"}, ("AUD", None, None, ["currency-assumed"])),
        (trial("cost_chf"), {"agency": "nice", "currency": "£"}, ("£", 25_000, "Physio", [])),
        (trial("total_cost_gbp", total_cost_drugs_eur=9), {}, ("£", None, None, ["currencies-mixed"])),
    ],
)
def test_the_verdict_is_in_one_currency(file, flags, expected):
    costs = [column for column in file if "cost" in column.lower()]
    assert outcome(valuesets.analyse(file, total_cost=costs, **flags)) == expected


@pytest.mark.parametrize(
    ("file", "flags", "message"),
    [
        (trial(), {"agency": "c2h"}, "How many ¥ is £1 worth"),
        (trial(), {"agency": "c2h", "currency": "¥"}, "Give exchange_rate=N"),
        (trial(), {"agency": "c2h", "cost_difference": 100}, "Give exchange_rate=N"),
        (trial("Total cost (CAD)"), {"agency": "icer"}, r"How many USD is CAD 1 worth"),
        (PLAIN, {"agency": "c2h", "currency": "£"}, "Give exchange_rate=N"),
        (PLAIN, {"exchange_rate": 2}, "shows no one currency"),
        (trial(), {"exchange_rate": 2}, "both in £"),
        (EUROS, {"exchange_rate": 0}, "exchange_rate cannot be used"),
        (EUROS, {"exchange_rate": 2, "threshold": "none"}, "there is no threshold"),
    ],
)
def test_a_rate_is_asked_for_or_refused(file, flags, message):
    with pytest.raises(ValueSetsError, match=message):
        valuesets.analyse(file, **flags)


def test_a_rate_is_stated_and_saved_and_serves_no_other_currency(tmp_path):
    result = valuesets.analyse(trial(), agency="c2h", exchange_rate=200)
    assert result.summary()["net_benefit"][1] == pytest.approx(0.1 * 25_000 - 2000)
    assert any("£1 = ¥200" in each.text for each in result.caveats)
    assert any("£1 = ¥200" in text for page in result.pack().pages for text in page.prose)
    (path := tmp_path / "saved.toml").write_bytes(write_settings(result.settings_to_save()))
    costs = read_settings(path.read_bytes()).options.costs
    assert (costs.thresholds, costs.currency, costs.cost_currency) == ((5e6,), "¥", "£")
    assert outcome(valuesets.analyse(trial(), settings=path)) == ("£", 25_000, "Physio", [])
    in_euros = valuesets.analyse(trial(cell="€{}"), settings=path)
    assert outcome(in_euros) == ("€", None, None, ["currency-overruled", "currencies-differ"])


@pytest.mark.parametrize(("rate", "best"), [(None, None), (200, "New"), (500, "Old")])
def test_a_model_has_the_costs_currency(rate, best):
    file = trial(stage="Well", utility_0m=lambda rows: 1 - rows["utility_12m"])  # So the mean is 0.5.
    model = pd.DataFrame({"arm": ["Old", "New"], "Well": [1, 3], "cost": [0, 20_000]})
    result = valuesets.analyse(file, agency="c2h", health_state="stage", model=model, exchange_rate=rate)
    assert result.as_json()["model"]["best_arm"] == best


def test_the_dashboard_asks_for_a_rate_and_no_agency_goes_back(dashboard, tmp_path):
    trial().to_csv(path := tmp_path / "pounds.csv", index=False)
    dashboard.open("upload")
    dashboard.upload(path)
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.fill("Threshold per QALY", "30000")
    before = dashboard.app.session_state["settings"]
    dashboard.choose("Who is this for?", "C2H")
    dashboard.sees("The currencies differ, so no verdict is given", "£2,000 more")
    dashboard.fill("Exchange rate", "500")
    dashboard.sees("At £10,000 (¥5,000,000) per QALY, Physio is not cost-effective")
    dashboard.choose("Who is this for?", "No agency")
    dashboard.sees("At £30,000 per QALY, Physio is cost-effective")
    assert dashboard.app.session_state["settings"].options.qalys == before.options.qalys


def test_an_agency_does_not_relabel_costs_that_show_no_currency(dashboard, tmp_path):
    PLAIN.to_csv(path := tmp_path / "plain.csv", index=False)
    dashboard.open("upload")
    dashboard.upload(path)
    dashboard.follow("results?tab=cost-effectiveness")
    before = dashboard.app.session_state["settings"]
    dashboard.choose("Who is this for?", "C2H")
    dashboard.sees("no verdict is given", "£2,000 more")
    dashboard.choose("Who is this for?", "No agency")
    assert dashboard.app.session_state["settings"] == before
    dashboard.click("They are in £")
    assert "Nothing says which currency" not in dashboard.text
