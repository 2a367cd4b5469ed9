import ast

import pytest

import procure
from tests.support import ROOT

# A module imports only from its own package and from the layers after its own.
LAYERS = [
    {"__main__"},
    {"cli", "__init__"},
    {"api"},
    {"running", "reporting", "history"},
    {"solving"},
    {"specs", "results"},
    {"models", "files"},
    {"uncertainty"},
    {"records", "rounding", "errors", "shipped", "version", "words"},
]
SOURCES = sorted((ROOT / "procure").rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def layer(name):
    return next(number for number, names in enumerate(LAYERS) if name in names)


def test_imports_point_one_way():
    for path in SOURCES:
        own = path.relative_to(ROOT / "procure").parts[0].removesuffix(".py")
        targets = {parts[1] for parts in imports(path) if parts[0] == "procure"} - {own}
        assert all(layer(target) > layer(own) for target in targets), path


@pytest.mark.parametrize(
    ("package", "banned"),
    [
        ("models", {"yaml", "pandas", "pathlib", "rich", "typer", "csv"}),
        ("running", {"dual_sourcing", "base_stock", "suppliers", "options"}),
    ],
)
def test_models_know_no_files_and_the_runner_knows_no_model(package, banned):
    for path in (ROOT / "procure" / package).rglob("*.py"):
        assert not any(banned & set(parts[:3:2]) for parts in imports(path)), path


def test_the_public_names_exist():
    assert all(getattr(procure, name) for name in procure.__all__)
