"""The cells of a chapter that a change in one cell reaches, by the names they use."""

import ast
import dis
from types import CodeType

MODULES = "np", "qm", "practice"  # a call of their functions does not change them
SHOWING = "live", "still", "table", "print"


def reach(sources, changed):
    """Return the places of those cells, and of each cell the code that they need."""
    cells = [ast.parse(source).body for source in sources]
    maker, late = {}, {}  # by name: its last statement, and what its functions read
    inputs, reached = {}, set(cells[changed])
    for statement in (statement for cell in cells for statement in cell):
        read, read_late, written = _names(statement)
        names = list(read)
        for name in names:
            names += late.get(name, set()) - set(names)
        inputs[statement] = {maker[name] for name in names if name in maker}
        if inputs[statement] & reached:
            reached.add(statement)
        maker |= dict.fromkeys(written, statement)
        late |= dict.fromkeys(written, read_late | (set(names) - read))

    places = [place for place, cell in enumerate(cells) if reached.intersection(cell)]
    needed = {statement for place in places for statement in cells[place]}
    for statement in reversed(inputs):
        if statement in needed:
            needed |= inputs[statement]
    code = ["\n".join(ast.unparse(s) for s in cell if s in needed) for cell in cells]
    return places, [sources[i] if i in places else c for i, c in enumerate(code)]


def _names(statement):
    """Return the global names that it reads, that its functions read, and it writes."""
    code = compile(ast.Module([statement], []), "cell", "exec")
    read, written = set(), set()
    for step in dis.get_instructions(code):
        if step.opname in ("STORE_NAME", "STORE_GLOBAL"):
            written.add(step.argval)
        elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL") and step.argval not in written:
            read.add(step.argval)
    late = _read_inside(code)
    read |= late - written
    if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
        written |= read & set(_changed_in_place(statement))
    return read, late, written


def _read_inside(code):
    names = set()
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        steps = dis.get_instructions(inner)
        names |= {s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        names |= _read_inside(inner)
    return names


def _changed_in_place(statement):
    for node in ast.walk(statement):
        if isinstance(node, ast.Name) and "rng" in node.id:  # a draw moves it on
            yield node.id
        elif isinstance(getattr(node, "ctx", None), ast.Store):  # as in a[0] = 1
            yield _root(node)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            call = node.value.func  # as in a.append(1)
            if isinstance(call, ast.Attribute) and _root(call) not in MODULES:
                yield _root(call)
            elif _root(call) not in SHOWING + MODULES:  # as in save(file, a)
                yield from map(_root, node.value.args)


def _root(node):
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return getattr(node, "id", None)
