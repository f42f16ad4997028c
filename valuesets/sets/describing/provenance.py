"""Where a value set comes from, and how far to trust it."""

import pandas as pd

from valuesets.sets.describing.properties import largest_reversal, ranking, summarise
from valuesets.sets.instruments import OWN_PREFIX
from valuesets.sets.valueset import ValueSet
from valuesets.wording import count, number


def citation(value_set: ValueSet) -> str:
    about = value_set.definition
    short = " ".join(str(part) for part in (about.source.first_author, about.year) if part)
    text = about.source.citation or (f"{short}." if about.source.first_author else "No citation recorded.")
    return f"{text} doi {about.source.doi}" if about.source.doi else text


def short_citation(value_set: ValueSet) -> str:
    about = value_set.definition
    return (
        f"{about.source.first_author} {about.year or ''}".strip() if about.source.first_author else "own data"
    )


def evidence(value_set: ValueSet) -> tuple[int, str]:
    """How well the coefficients were checked, from 0 (not at all) to 3 (against the paper), and in words."""
    source = value_set.definition.source
    programs = source.implementations_agreeing
    if value_set.id.startswith(OWN_PREFIX):
        return 0, "Your own, not checked"
    if source.from_paper:
        return 3, "Checked against its paper"
    if not programs:
        return 0, "Not checked"
    words = {1: "One program only", 2: "Two programs agree"}.get(programs, f"{programs} programs agree")
    return min(programs, 2), source.evidence or words


def order_statement(value_set: ValueSet) -> str:
    """Say whether the set is monotonic and, if not, give its largest reversal."""
    reversal = largest_reversal(value_set)
    if reversal is None:
        return "Monotonic: a worse state never scores higher."
    return (
        f"Not monotonic: {reversal.worse_state} is a worse state than {reversal.better_state} but scores "
        f"higher ({number(reversal.worse_utility, 4)} against {number(reversal.better_utility, 4)}). "
        f"It has {count(reversal.pairs, 'such pair')}, left as they are."
    )


def caveats(value_set: ValueSet) -> list[str]:
    """What a reviewer should be told about a set."""
    about = value_set.definition
    found = [*about.source.notes, about.source.disagreement]
    if about.alternative_to:
        found.insert(0, "This is not the model that the study recommends.")
    if about.source.implementations_agreeing == 1:
        found.append("Only one implementation of this set could be checked.")
    if largest_reversal(value_set):
        found.append(order_statement(value_set))
    return [text for text in found if text]


def source_facts(value_set: ValueSet) -> dict[str, str]:
    """What is known of a set's source, under the headings that readers see."""
    about, source = value_set.definition, value_set.definition.source
    facts = {
        "Citation": citation(value_set),
        "Whose preferences": source.preferences,
        "Method": source.design or about.method,
        "Protocol": source.protocol,
        "Sample size": source.sample_size and f"{source.sample_size:,} respondents",
        "Where these facts were read": source.facts_from,
        "How it was checked": source.checked,
        "Known disagreement": source.disagreement or "None known.",
        "Order": order_statement(value_set),
        "Notes": " ".join(source.notes),
        "Licence": value_set.instrument.rights,
    }
    return {label: text for label, text in facts.items() if text}


def paper_against_ours(value_set: ValueSet) -> pd.DataFrame:
    """A row for each figure that the paper prints, beside the one that we compute."""
    summary, rows = summarise(value_set), []
    for check in value_set.definition.checks:
        if check.figure == "utility":
            index = value_set.instrument.index(check.state or "")
            ours = "no such state" if index is None else number(value_set.utilities[index], 4)
            label = f"Utility of {check.state}"
        elif check.figure == "ranking":
            label, ours = "Dimensions, most important first", " ".join(ranking(value_set)["code"])
        elif check.figure == "worse_than_dead_states":
            label, ours = "States worse than dead", str(summary.worse_than_dead_states)
        else:
            label, ours = "Worse than dead, % of states", number(100 * summary.worse_than_dead_share, 2)
        rows.append((label, check.paper.replace("-", "−"), ours))
    return pd.DataFrame(rows, columns=["Figure", "Paper says", "We compute"])
