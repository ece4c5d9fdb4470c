"""Breaks the safety code and the published Huang forms, a line at a time, to see tests fail.

uv run --with cosmic-ray python -m tests.benchmarks.mutations [PART ...] [--again FILE]

It prints each change that no test notices. The changes are Cosmic Ray's, and the removal of a
statement. Each is patched into a forked process, so this does not run on Windows. Only the tests
that reach the changed line are run, the likeliest and the quickest first.
"""

import argparse
import ast
import importlib
import inspect
import os
import signal
import sys
import threading
import time
from collections import Counter, defaultdict
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

from tests.benchmarks.verdict import row, table

LIMITS, LEVEL = "labapp/test_limits.py", "labapp/test_feedback.py"
FEEDBACK = "caused", "tolerance", "shaker", "gains", "balance", "probing", "steady"
PARTS = {
    "limits": (["labapp.control.safety", "labapp.control.programme", "labapp.units"], [LIMITS]),
    "stop": (["labapp.control.controller"], ["labapp/test_stopping.py"]),
    "level": (
        ["labapp.control.level", *(f"labapp.control.feedback.{each}" for each in FEEDBACK)],
        [LEVEL, "labapp/test_feedback_parts.py"],
    ),
    "huang": (
        [f"estimators.methods.published.huang.{e}" for e in "adaptive ekf lse qsse snlse".split()],  # noqa: SIM905
        ["estimators/test_huang.py"],
    ),
}
ONLY = {
    "labapp.control.controller": "stop emergency_stop set_valves change_level _run _test _shake "
    "_step _switch _halt _next_drive"
}
"""The functions that are changed, where that is not all."""
OPERATORS = [
    *(
        f"ReplaceBinaryOperator_{e}"
        for e in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Pow_Mul")
    ),
    *(f"ReplaceComparisonOperator_{e}" for e in ("Lt_GtE", "LtE_Gt", "Gt_LtE", "GtE_Lt")),
    *(f"ReplaceComparisonOperator_{e}" for e in ("Eq_NotEq", "NotEq_Eq", "Is_IsNot", "IsNot_Is")),
    *(f"ReplaceUnaryOperator_Delete_{e}" for e in ("USub", "Not", "Invert")),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd", "ReplaceTrueWithFalse", "ReplaceFalseWithTrue"),
    *("AddNot", "ZeroIterationForLoop", "NumberReplacer"),
]


def mutants(module):
    """Each is the number of its line, and the whole changed source."""
    source, found = inspect.getsource(module), {}
    nodes, lines = list(ast_nodes(get_ast(source))), source.splitlines(keepends=True)
    for name in OPERATORS:
        operator = get_operator(f"core/{name}")()
        places = [start[0] for node in nodes for start, _ in operator.mutation_positions(node)]
        for at in range(0, len(places), 2 if name == "NumberReplacer" else 1):  # only upwards
            if ", /," not in (text := mutate_code(source, operator, at) or ""):  # in a signature
                found[text] = places[at]
    functions = [e for e in ast.walk(ast.parse(source)) if isinstance(e, ast.FunctionDef)]
    for node in (node for each in functions for node in ast.walk(each)):
        call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        stored = isinstance(node, ast.Assign) and not isinstance(node.targets[0], ast.Name)
        if call or stored or isinstance(node, ast.AugAssign | ast.Raise):
            gone = [" " * node.col_offset + "pass\n", *"\n" * (node.end_lineno - node.lineno)]
            found["".join([*lines[: node.lineno - 1], *gone, *lines[node.end_lineno :]])] = (
                node.lineno
            )
    if only := ONLY.get(module.__name__, "").split():
        spans = [range(e.lineno, e.end_lineno + 1) for e in functions if e.name in only]
        found = {text: line for text, line in found.items() if any(line in e for e in spans)}
    return sorted((line, text) for text, line in found.items() if text)


def patch(module, source):
    """Give the module's functions and constants the changed source, wherever they are in use."""
    changed = {"__name__": module.__name__}
    exec(compile(source, module.__file__, "exec"), changed)
    for name, old in list(vars(module).items()):
        new = changed.get(name, old)
        if name.lstrip("_").isupper():
            for other in list(sys.modules.values()):
                if getattr(other, "__dict__", {}).get(name) is old:
                    setattr(other, name, new)
        elif new is not old:
            members = {None: old} | (dict(vars(old)) if isinstance(old, type) else {})
            for key, member in members.items():
                pair = member, vars(new).get(key) if key else new
                was, now = (getattr(e, "fget", getattr(e, "__func__", e)) for e in pair)
                if inspect.isfunction(was) and was.__code__.co_filename == module.__file__:
                    was.__code__, was.__defaults__ = now.__code__, now.__defaults__
                    was.__kwdefaults__ = now.__kwdefaults__
                elif isinstance(was, bool):
                    setattr(old, key, now)


def told(module, line, source):
    lines = inspect.getsource(module).splitlines()
    new = next((b for a, b in zip(lines, source.splitlines(), strict=False) if a != b), "").strip()
    text = f"removed: {lines[line - 1].strip()}" if new == "pass" else new
    return f"{Path(module.__file__).name}:{line}: {text}"


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


class Mutating:
    """A plugin that takes pytest's loop over."""

    def __init__(self, modules, again):
        self.modules, self.again, self.counts = modules, again, []
        self.reaching, self.seconds, self.kills = defaultdict(set), {}, defaultdict(Counter)

    def pytest_runtestloop(self, session):
        self.items = session.items
        for number in range(len(self.items)):
            self.trace(number)
        for module in self.modules:
            made, running, survivors = mutants(module), {}, []
            for mutant in (e for e in made if not self.again or told(module, *e) in self.again):
                while len(running) >= os.cpu_count():
                    survivors += self.reap(module, running)
                self.start(module, mutant, running)
            while running:
                survivors += self.reap(module, running)
            self.counts.append((module, len(made), sorted(survivors)))
        return True

    def trace(self, number):
        files = {module.__file__ for module in self.modules}

        def tracer(frame, event, argument):
            if (file := frame.f_code.co_filename) in files:
                self.reaching[file, frame.f_lineno].add(number)
                return tracer
            return None

        began = time.monotonic()
        threading.settrace(tracer), sys.settrace(tracer)
        passed = passes(self.items[number])
        threading.settrace(None), sys.settrace(None)
        assert passed, f"{self.items[number].nodeid} fails as it is"
        self.seconds[number] = time.monotonic() - began

    def start(self, module, mutant, running):
        (line, source), kills = mutant, self.kills[module]
        tests = self.reaching.get((module.__file__, line)) or self.seconds
        order = sorted(tests, key=lambda number: self.seconds[number] / (1 + kills[number]))
        reader, writer = os.pipe()
        if child := os.fork():
            os.close(writer)
            running[child] = mutant, reader
            return
        try:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            patch(module, source)
            for number in order:
                os.write(writer, b"%d " % number)
                signal.alarm(round(5 + 4 * self.seconds[number]))
                if not passes(self.items[number]):
                    break
            else:
                os._exit(0)
        finally:
            os._exit(1)

    def reap(self, module, running):
        child, status = os.wait()
        mutant, reader = running.pop(child)
        with os.fdopen(reader) as tried:
            self.kills[module].update(map(int, tried.read().split()[-1:] * bool(status)))
        return [] if status else [mutant]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=list(PARTS), help="or the end of a module's name"
    )
    parser.add_argument("--again", type=Path, help="try only what this earlier output lists")
    options, counts = parser.parse_args(), []
    again = options.again and set(options.again.read_text().splitlines())
    for part, (names, tests) in PARTS.items():
        asked = [e for e in names if {part, e.rpartition(".")[2]} & set(options.parts)]
        if asked:
            plugin = Mutating(list(map(importlib.import_module, asked)), again)
            files = [str(Path(__file__).parents[1] / each) for each in tests]
            assert not pytest.main([*files, "-q", "-s", "--assert=plain", "--tb=no"], [plugin])
            counts += plugin.counts
    for module, _, survivors in counts:
        for mutant in survivors:
            print(told(module, *mutant))
    table("file", "changes", "unnoticed")
    for module, made, survivors in counts:
        row(Path(module.__file__).name, made, len(survivors))


if __name__ == "__main__":
    main()
