"""Links the firmware for one board profile, so that it holds less of the board's heap.

MicroPython keeps each loaded module's names, tables and code on its heap. docs/performance.md says
what linking saves. No pass changes what the firmware does, and the tests compare whole runs.
"""

import ast
from collections.abc import Mapping

from host_tools.linker.bundles import CORE, TRANSIENT, bundle_of, merge
from host_tools.linker.names import shorten_arguments, shorten_private_attributes
from host_tools.linker.shed import shed_function, start_up_only
from host_tools.linker.strip import inline_constants, strip
from host_tools.linker.syntax import to_source
from host_tools.profiles import Profile

__all__ = ["CORE", "TRANSIENT", "link"]


def link(sources: Mapping[str, str], board: Profile) -> dict[str, str]:
    """Both are keyed by module name. The result runs any profile, and `board` most cheaply.

    A module that goes into a bundle also stays under its own name, for the user's own programs.
    """
    trees = {name: ast.parse(source) for name, source in sources.items()}
    for tree in trees.values():
        strip(tree)
    inline_constants(trees)
    bundles = bundle_of(trees, board)
    trees = merge(trees, bundles)
    start_up = start_up_only(trees)
    shorten_private_attributes(trees)
    shorten_arguments(trees, [CORE, *TRANSIENT])
    trees[CORE].body += shed_function(start_up)
    return {**sources, **{name: to_source(tree) for name, tree in trees.items()}}
