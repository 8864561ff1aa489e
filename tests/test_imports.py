from pathlib import Path

import networkx as nx
import pytest

grimp = pytest.importorskip("grimp", reason="the lint extra is not installed")


def test_no_files_import_each_other_in_a_circle():
    imports = grimp.build_graph("symdft", cache_dir=None)
    graph = nx.DiGraph((a, b) for a in imports.modules for b in imports.find_modules_directly_imported_by(a))
    assert len(graph) > len(list(Path(__file__).parents[1].glob("symdft/*/*.py")))
    assert [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []
