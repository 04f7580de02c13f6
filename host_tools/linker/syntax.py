"""Small questions about Python's syntax trees."""

import ast
import itertools
import re
import string
from collections.abc import Container, Iterator

Trees = dict[str, ast.Module]
Function = ast.FunctionDef | ast.AsyncFunctionDef


def is_private(name: str) -> bool:
    return name.startswith("_") and len(name) > 1 and not name.endswith("__")


def short_names(taken: Container[str]) -> Iterator[str]:
    letters = itertools.chain(*(itertools.product(string.ascii_letters, repeat=length) for length in (1, 2)))
    return (name for each in letters if (name := "_" + "".join(each)) not in taken)


def words_in_strings(tree: ast.AST) -> set[str]:
    """Any of these may reach `getattr`."""
    texts = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {word for text in texts if isinstance(text, str) for word in re.findall(r"\w+", text)}


def defined_names(statement: ast.stmt) -> list[str]:
    if isinstance(statement, Function | ast.ClassDef):
        return [statement.name]
    targets = statement.targets if isinstance(statement, ast.Assign) else []
    return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]


def functions(tree: ast.Module) -> Iterator[tuple[ast.ClassDef | None, Function]]:
    """The outermost ones, each with its class."""
    for statement in tree.body:
        owner = statement if isinstance(statement, ast.ClassDef) else None
        yield from (
            (owner, each) for each in (owner.body if owner else [statement]) if isinstance(each, Function)
        )


def global_uses(node: ast.AST, hidden: frozenset[str] = frozenset()) -> Iterator[ast.Name]:
    """Each mention of a module-level name: those that no enclosing function or class binds."""
    if isinstance(node, ast.Name):
        if node.id not in hidden:
            yield node
        return
    inside = hidden | _bound_by(node)
    for child in ast.iter_child_nodes(node):
        if isinstance(node, ast.ClassDef) and isinstance(child, ast.Assign):
            # A class's names are seen by its own later statements, and not by its methods.
            earlier = node.body[: node.body.index(child)]
            yield from global_uses(child.value, hidden.union(*map(defined_names, earlier)))
        else:  # default values belong to the scope outside
            yield from global_uses(child, hidden if isinstance(child, ast.arguments) else inside)


def _bound_by(node: ast.AST) -> set[str]:
    if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp):
        targets = (each for clause in node.generators for each in ast.walk(clause.target))
        return {each.id for each in targets if isinstance(each, ast.Name)}
    if not isinstance(node, Function | ast.Lambda):
        return set()
    inner = list(_own_nodes(node))
    bound = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
    bound |= {each.id for each in inner if isinstance(each, ast.Name) and not isinstance(each.ctx, ast.Load)}
    bound |= {each.name for each in inner if isinstance(each, Function | ast.ExceptHandler) and each.name}
    return bound - {name for each in inner if isinstance(each, ast.Global) for name in each.names}


def _own_nodes(scope: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(scope):
        yield child
        if not isinstance(child, Function | ast.Lambda | ast.comprehension):
            yield from _own_nodes(child)


def to_source(tree: ast.Module) -> str:
    for node in list(ast.walk(ast.fix_missing_locations(tree))):
        # MicroPython does `a, b = c, d` without allocating, but only if there are no brackets.
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(tree)
