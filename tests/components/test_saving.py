"""Saving and reopening settings, and the warning before leaving."""

from tests.pages import file_of, sees

OWN = "id,arm,month,state\nA,X,0,12345\nA,X,12,11222\nB,Y,0,21345\nB,Y,12,21222\n"


def saved(dashboard):
    dashboard.unfold("Save or reopen")
    return file_of(dashboard.download("Save settings"), "settings.toml")


def reopen(dashboard, settings):
    dashboard.unfold("Save or reopen")
    dashboard.upload(settings, "Reopen settings")


def would_warn(dashboard):
    return any('data-has-work="true">' in each.proto.body for each in dashboard.app.get("html"))


def test_settings_saved_on_one_page_reopen_on_another_and_ask_for_their_file(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(OWN))
    dashboard.follow("results?tab=qalys")
    dashboard.fill("Discount, % a year", "1.5")
    settings = saved(dashboard)
    dashboard.open()
    reopen(dashboard, settings)
    dashboard.click("Upload that file")
    dashboard.upload(file_of(OWN))
    dashboard.follow("results?tab=qalys")
    assert dashboard.control("Discount, % a year").value == 1.5


def test_settings_saved_with_the_example_bring_it_back(dashboard):
    dashboard.open("results")
    dashboard.click("example")
    settings = saved(dashboard)
    dashboard.open("results")
    reopen(dashboard, settings)
    dashboard.sees("The settings are reopened.", "Simulated example")
    assert dashboard.control("Value set").value == "eq5d5l-uk-2026"
    assert dashboard.texts("warning") == []


def test_a_file_that_is_not_settings_is_refused_and_changes_nothing(dashboard):
    dashboard.open("value-set")
    reopen(dashboard, file_of(OWN))
    assert "settings file" in dashboard.texts("error")[0]
    assert not would_warn(dashboard)


def test_an_uploader_of_small_files_states_its_own_limit(dashboard):
    dashboard.open("estimate?tab=import")
    dashboard.unfold("Save or reopen")
    assert [each.proto.max_upload_size_mb for each in dashboard.app.get("file_uploader")] == [5, 5]


def test_looking_around_is_no_reason_to_warn_but_a_file_is(dashboard):
    dashboard.open("compare")
    for title in ("Committee pack", "Make a value set", "Upload"):
        dashboard.go(title)
        assert not would_warn(dashboard), title
    dashboard.upload(file_of(OWN))
    assert would_warn(dashboard)


def test_a_reload_warns_only_when_there_is_something_to_lose(visitor):
    asked = []
    visitor.page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    visitor.open("upload")
    visitor.page.get_by_role("heading", name="Upload").first.click()
    visitor.page.reload()
    visitor.settle()
    visitor.upload(file_of(OWN))
    visitor.click("Save or reopen")
    assert visitor.download("Save settings")
    assert asked == []
    with visitor.page.expect_event("dialog"):
        visitor.page.evaluate("setTimeout(() => location.reload())")
    assert asked == ["beforeunload"]
    sees(visitor, "trial.csv")
