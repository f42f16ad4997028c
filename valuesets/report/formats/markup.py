"""Templates of HTML, in which users' text stays text."""

from functools import cache
from pathlib import Path

import jinja2

from valuesets.wording import in_order


@cache
def template(path: Path) -> jinja2.Template:
    """Load a template that escapes all that it is given."""
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printed,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment.from_string(path.read_text("utf-8"))


def _printed(value: object) -> object:
    """Make text read in the right order beside Arabic or Hebrew. Any other value is left as it is."""
    return in_order(value) if type(value) is str else value
