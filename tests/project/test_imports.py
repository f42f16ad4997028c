import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
TABLE = (
    (ROOT / "docs" / "architecture.md").read_text("utf-8").partition("| Layer | Job |")[2].split("\n\n")[0]
)
# From the lowest up. A module may import from its own layer or a lower one. The longest prefix decides.
LAYERS = [re.findall(r"`([\w.]+)`", row.split("|")[1]) for row in reversed(TABLE.splitlines()[2:])]
RANKS = {prefix: rank for rank, prefixes in enumerate(LAYERS) for prefix in prefixes}


def part_of(module):
    return max((prefix for prefix in RANKS if f"{module}.".startswith(f"{prefix}.")), key=len, default=None)


def imports():
    for path in (
        path for folder in ("valuesets", "components", "pages") for path in (ROOT / folder).rglob("*.py")
    ):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)


def test_the_manual_places_every_part():
    package = ROOT / "valuesets"
    modules = {path.stem for path in package.glob("[!_]*.py")}
    folders = {path.parent.name for path in package.glob("*/__init__.py")}
    parts = {f"valuesets.{name}" for name in modules | folders}
    assert set(RANKS) == parts | {"valuesets", "components", "pages", "streamlit"}
    assert RANKS["streamlit"] > max(RANKS[part] for part in parts)


def test_imports_point_one_way():
    pairs = [(module, used, part_of(module), part_of(used)) for module, used in imports() if part_of(used)]
    assert len(pairs) > 500
    assert [(module, used) for module, used, own, other in pairs if RANKS[other] > RANKS[own]] == []
    assert not any({own, other} == {"valuesets.outcomes", "valuesets.valuation"} for *_, own, other in pairs)


def test_nothing_uses_streamlit_s_shared_caches():
    sources = [path for folder in ("components", "pages") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in sources if "st.cache_" in path.read_text("utf-8")] == []
