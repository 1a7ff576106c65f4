"""Which overrides of a subclass an inherited method would bypass."""

from collections.abc import Iterable

BUILT_IN_PACKAGE = "hwmodel_plugins"


def bypassed(plugin: object, method: str, others: Iterable[str]) -> list[str]:
    """Return those of `others` that were overridden after `method` was last defined."""
    spaces = [vars(plugin), *map(vars, type(plugin).__mro__)]
    packages = [space.get("__module__", "").partition(".")[0] for space in spaces]

    def level(name: str) -> int:
        return next((i for i, space in enumerate(spaces) if name in space), len(spaces))

    if (inherited := level(method)) == len(spaces):
        return []
    code = getattr(spaces[inherited][method], "__code__", None)
    called = code.co_names if code and packages[inherited] != BUILT_IN_PACKAGE else ()
    if packages[inherited] == "hwmodel":
        # A base class's method calls the others, refuses, or goes straight to `run_decoder`. In the
        # last case it counts as a method of the class that first defined `run_decoder`.
        definers = [i for i in range(inherited) if "run_decoder" in spaces[i]]
        if not (definers and method.startswith("decode")):
            return []
        inherited = definers[-1]
    return [
        name
        for name in others
        if level(name) < inherited and packages[level(name)] != BUILT_IN_PACKAGE
        if name not in called
    ]
