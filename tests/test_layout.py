"""What the import contracts cannot say: no circle of imports, and no use of another file's private names."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import grimp

from tests.surface import ROOT

# Private in form only: a named tuple's methods, and `os._exit`.
PUBLIC = {"_replace", "_asdict", "_fields", "_make", "_exit"}


def test_no_import_circle_even_a_deferred_one():
    graph = grimp.build_graph("rdvopt", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def foreign_private_names(tree):
    own, used = set(PUBLIC), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute):
            (own if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
    return {name for name in used - own if name.startswith("_") and not name.endswith("__")}


def test_no_file_uses_another_files_private_names():
    found = {
        str(path.relative_to(ROOT)): names
        for path in (ROOT / "rdvopt").rglob("*.py")
        if (names := foreign_private_names(ast.parse(path.read_text(encoding="utf-8"))))
    }
    assert not found


def test_no_class_name_is_used_twice():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "rdvopt").rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]
