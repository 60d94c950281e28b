"""One hash of all that a user's class depends on, by which an update keeps its results.

Where in doubt it covers too much: that costs a rerun, and too little would keep a wrong number.
"""

import ast
import os
import re
from collections.abc import Iterable
from functools import lru_cache
from hashlib import file_digest, sha256

from simulator.extensions.plugins import Plugin
from simulator.extensions.user_modules import collect

#: Code with one of these words may reach a class without naming it.
_REFLECTION = {"globals", "locals", "vars", "eval", "exec", "modules", "import_module", "inspect"}
_REFLECTION |= {"__subclasses__", "__init_subclass__", "__globals__", "__import__", "metaclass"}


def dependency_digest(plugin: Plugin, options: Iterable[object]) -> str | None:
    """Of its code, the values that it refers to, and the files that they or its `options` name.

    None if the class holds something that can neither be compared nor be told from its source,
    or if it loads another of the user's classes by a name, as in `selection="rule.py:Rule"`.
    """
    texts = plugin.texts | {option for option in options if isinstance(option, str)}
    if (plugin.opaque and not plugin.as_written) or any(map(_names_class, texts - {plugin.name})):
        return None
    imported = {name: each.text for name, each in plugin.sources.items() if name != plugin.module}
    folders = {"", *(os.path.dirname(source.path) for source in plugin.sources.values())}
    files = {
        (text, _content(path))
        for text in texts
        for folder in folders
        if os.path.isfile(path := os.path.join(folder, os.path.expanduser(text)))
    }
    own = _own_code(plugin, imported.values())
    parts = plugin.state, plugin.details, own, sorted(imported.items()), sorted(files)
    return sha256(repr(parts).encode()).hexdigest()


def _names_class(text: str) -> bool:
    home, _, name = text.rpartition(":")
    if not name.isidentifier():
        return False
    is_module = all(part.isidentifier() for part in home.split("."))
    return home.endswith(".py") or home == "__main__" or (is_module and bool(collect([home])))


def _own_code(plugin: Plugin, imported: Iterable[bytes]) -> str:
    """The class's module, without its comments and the classes that this one cannot reach."""
    if plugin.module not in plugin.sources:  # a script or a notebook
        return ""
    name = plugin.name.rpartition(":")[2]
    return _reachable(plugin.sources[plugin.module].text, name, (*imported,), bool(plugin.opaque))


@lru_cache(maxsize=256)
def _reachable(source: bytes, name: str, imported: tuple[bytes, ...], whole: bool) -> str:
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # edited since the caller imported it
        return repr(source)
    others = [text.decode(errors="replace") for text in imported]
    words = {name}
    while True:
        whole = whole or bool(words & _REFLECTION)
        code = [ast.dump(each) for each in statements if whole or not _is_idle(each, words)]
        found = words | set(re.findall(r"\w+", " ".join([*code, *others])))
        if found == words:
            return "\n".join([name, *code])
        words = found


def _is_idle(statement: ast.stmt, words: set[str]) -> bool:
    """Whether it defines a class that none of these words names, and calls nothing to do so."""
    if not isinstance(statement, ast.ClassDef) or statement.name in words:
        return False
    return not statement.decorator_list and all(map(_only_defines, statement.body))


def _only_defines(member: ast.stmt) -> bool:
    if isinstance(member, ast.FunctionDef):
        plain = {"property", "cached_property", "staticmethod", "classmethod"}
        decorators = {ast.unparse(each) for each in member.decorator_list}
        return decorators <= plain and not _acts(member.args)
    simple = isinstance(member, ast.Assign | ast.AnnAssign | ast.Expr | ast.Pass)
    return simple and not _acts(member)


def _acts(code: ast.AST) -> bool:
    """Whether it calls something, or assigns to a part of something."""
    return any(
        isinstance(node, ast.Call)
        or (isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store))
        for node in ast.walk(code)
    )


def _content(path: str) -> str:
    try:
        status = os.stat(path)
        return _hashed(
            os.path.abspath(path), status.st_size, status.st_ctime_ns, status.st_mtime_ns
        )
    except OSError:
        return "unreadable"


@lru_cache(maxsize=256)
def _hashed(path: str, *stamp: int) -> str:
    """The `stamp` tells when the file must be read again."""
    with open(path, "rb") as file:
        return file_digest(file, "sha256").hexdigest()
