"""Seeded damage to a good file."""

from hypothesis import given, settings
from hypothesis import strategies as st

from valuesets.errors import ValueSetsError

_SCRAPS = [
    b"",
    b"\n",
    b'"',
    b"=",
    b",",
    b"[",
    b"]",
    b"-",
    b"\x00",
    b"\xff",
    b"9e999",
    b"nan",
    b"*",
    b"0",
    b"[]",
    b"{}",
]
_VALUES = [b"0", b"-1", b"1e308", b"inf", b"true", b'""', b'"x"', b"[]", b"[[1]]", b"{}", b"2020-01-01"]


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        lines = data.split(b"\n")
        at = draw(st.integers(0, len(lines) - 1))
        line, cut = lines[at], draw(st.integers(0, len(lines[at])))
        lines[at : at + 1] = draw(
            st.sampled_from(
                [
                    [],
                    [line, line],
                    [line[:cut] + draw(st.sampled_from(_SCRAPS)) + line[cut + draw(st.integers(0, 4)) :]],
                    [line.partition(b"=")[0] + b"= " + draw(st.sampled_from(_VALUES))],
                ]
            )
        )
        data = b"\n".join(lines)
    return data


def share_accepted(check, files, examples=100):
    """The share of files that `check` accepts, which shows whether it refused them all.

    It must pass on each or raise a named error.
    """
    accepted = []

    @settings(max_examples=examples)
    @given(files)
    def attempt(data):
        try:
            check(data)
        except ValueSetsError:
            accepted.append(False)
        else:
            accepted.append(True)

    attempt()
    return sum(accepted) / len(accepted)
