"""Imports point downwards, and each dependency stays in its own layer."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import mne_phasesync

ROOT = Path(mne_phasesync.__file__).parent
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
}
LAYERS = [
    {"_version"},
    {"_utils", "pitfalls", "_accessor"},
    {"kernels"},
    {"measures", "transforms"},
    {"engine"},
    {"_inputs"},
    {"_results"},
    {"_planning"},
    {"_stats", "distributions", "simulation"},
    {"_description"},
    {"_analyses"},
    {"_pipeline", "realtime", "viz", "decoding"},
    {"bids"},
    {"_cli", "__init__"},
    {"__main__"},
]


def layer(module):
    return module[1] if module[0] == "_compute" else module[0]


def imports():
    """Yield each module with what it imports, also in functions and for typing."""
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                yield from ((module, name.name.split(".")) for name in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = ["mne_phasesync", *module][: -node.level] if node.level else []
                base += node.module.split(".") if node.module else []
                yield from ((module, [*base, name.name]) for name in node.names)


def own_imports():
    """Yield each module with the package's own modules that it imports."""
    for module, (package, *name) in imports():
        if package == "mne_phasesync":
            forms = (name, [*name, "__init__"], name[:-1], [*name[:-1], "__init__"])
            yield module, next(tuple(form) for form in forms if tuple(form) in TREES)


def test_imports_point_downwards():
    level = {part: k for k, layer in enumerate(LAYERS) for part in layer}
    edges = {(layer(a), layer(b)) for a, b in own_imports()}
    assert ("engine", "kernels") in edges
    assert not [(a, b) for a, b in edges if a != b and level[b] >= level[a]]


def test_no_modules_import_each_other_in_a_circle():
    order = TopologicalSorter()
    for module, imported in own_imports():
        order.add(module, imported)
    assert ("bids", "_run") in list(order.static_order())


@pytest.mark.slow
def test_dependencies_stay_in_their_layers():
    def users(*prefix):
        return {
            layer(m) for m, name in imports() if tuple(name[: len(prefix)]) == prefix
        }

    assert users("numba") == {"kernels"}
    assert users("mne_connectivity") - {"viz"} == {"_results"}
    foreign = [
        name for _, name in imports() if name[0] not in ("mne_phasesync", "__future__")
    ]
    assert not [name for name in foreign if any(part[0] == "_" for part in name)]


def test_only_results_reads_containers():
    own = {"xarray", "attrs", "dims", "n_nodes", "is_epoched"}
    readers = {
        module if module[-1] == "read" else module[0]
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if (isinstance(node, ast.Attribute) and node.attr in own)
        or (isinstance(node, ast.Constant) and node.value in ("raveled", "dense"))
    }
    assert readers - {("_analyses", "read")} == {"_results"}  # which looks into a file


def users_of(name):
    return {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == name
    }


def test_only_the_runner_starts_an_analysis():
    assert {module[-1] for module in users_of("worker_pool")} == {
        "runner",
        "group",  # which has results for its data
        "drops",  # a method of a finished result
        "decoding",  # for its logging level
    }


def test_the_live_engine_keeps_its_private_attributes():
    read = [
        (module, node.attr)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and ast.unparse(node.value).endswith(("engine", "client"))
        and module[0] in ("realtime", "_cli")
    ]
    assert len(read) > 30
    assert not [each for each in read if re.match("_[a-z]", each[1])]


def test_each_test_file_is_named_for_a_module_or_a_folder():
    modules = {tuple(part.lstrip("_") for part in module) for module in TREES}
    modules |= {module[:k] for module in modules for k in range(1, len(module))}
    tests = Path(__file__).parents[1]
    for path in tests.rglob("test_*.py"):
        *folders, name = path.relative_to(tests).with_suffix("").parts
        if folders[:1] != ["project"]:
            near = [each[-1] for each in modules if [*each[:-1]] == folders]
            starts = tuple(f"test_{each}_" for each in near + folders[-1:])
            assert f"{name}_".startswith(starts), path


def test_the_engine_owns_the_memory_budgets():
    users = {module for module, name in imports() if name[-1] == "MB"}
    assert users == {("_compute", "engine", "budget")}


def test_the_vector_code_is_used_only_through_its_interface():
    inner = {
        imported
        for module, imported in own_imports()
        if layer(module) != "kernels"
        and imported[1:3] in [("kernels", "fft"), ("kernels", "simd")]
    }
    assert inner == {("_compute", "kernels", "fft", "__init__")}
