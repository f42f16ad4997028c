"""What a visitor, and a test, is told when a page fails."""

from unittest.mock import Mock

import pytest

from components.state import uploaded
from valuesets.errors import ValueSetsError


def test_a_fault_fails_the_test_and_the_visitor_gets_an_apology_without_its_message(dashboard, monkeypatch):
    monkeypatch.setattr(uploaded, "current", Mock(side_effect=KeyError("Secret-1")))
    with pytest.raises(KeyError, match="Secret-1"):
        dashboard.open("results")
    dashboard.sees("Something went wrong")
    assert "Secret-1" not in dashboard.text


def test_a_fault_behind_a_button_fails_the_test(dashboard, monkeypatch):
    monkeypatch.setattr(uploaded, "receive", Mock(side_effect=KeyError("broken")))
    dashboard.open("results")
    with pytest.raises(KeyError, match="broken"):
        dashboard.click("example")


def test_a_named_error_is_shown_as_it_is_worded(dashboard, monkeypatch):
    monkeypatch.setattr(uploaded, "current", Mock(side_effect=ValueSetsError("Mend the column *a*.")))
    dashboard.open("results")
    assert dashboard.texts("error") == ["Mend the column *a*."]


def test_an_error_is_shown_without_its_flags_and_with_the_user_s_words_whole(dashboard, monkeypatch):
    error = ValueSetsError("There is no column 'dose (--time)'.", "Choose another.", how="Give --arm COLUMN.")
    monkeypatch.setattr(uploaded, "current", Mock(side_effect=error))
    dashboard.open("results")
    assert dashboard.texts("error") == ["There is no column 'dose (--time)'. Choose another."]
