"""Runs benchmarks on clingo. What `finita import chasebench` printed becomes Skolemised rules.

usage: peer.py translate PROGRAM.dl PROGRAM.lp    writes the rules and the facts; not timed
       peer.py run PROGRAM.lp                     grounds them, and prints each query's size
       peer.py count PROGRAM.lp                   solves a program of clingo's own, and prints sizes
"""

import csv
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import clingo

ATOM = re.compile(r'(\w+)\(((?:"(?:[^"\\]|\\.)*"|[^)"])*)\)')
TERM = re.compile(r'"(?:[^"\\]|\\.)*"|[^,\s]+')

Atom = tuple[str, list[str]]


def atoms(text: str) -> list[Atom]:
    return [(name, TERM.findall(terms)) for name, terms in ATOM.findall(text)]


def is_variable(term: str) -> bool:
    return term[0].isalpha() or (term[0] == "_" and term != "_")


def written(atom: Atom, values: dict[str, str] | None = None) -> str:
    name, terms = atom
    terms = ["V" + term if is_variable(term) else term for term in terms]
    return f"r_{name}({','.join((values or {}).get(term, term) for term in terms)})"


def skolemised(line: str, number: int) -> list[str]:
    """A rule for each atom that a `.tgd` concludes, with Skolem functions of its frontier."""
    body, head = map(atoms, line.split(" -> "))
    head = [
        (name, [f"u{at}_{index}" if term == "_" else term for index, term in enumerate(terms)])
        for at, (name, terms) in enumerate(head)
    ]
    bound = {term for _, terms in body for term in terms}
    used = dict.fromkeys(term for _, terms in head for term in terms if is_variable(term))
    frontier = ",".join("V" + term for term in used if term in bound)
    values = {"V" + term: f"f{number}_{term}({frontier})" for term in used if term not in bound}
    return [f"{written(atom, values)} :- {', '.join(map(written, body))}." for atom in head]


def facts(name: str, path: str, types: list[str]) -> Iterator[str]:
    with open(path, newline="") as file:
        for row in filter(None, csv.reader(file)):
            values = (
                field if ty == "number" else str(clingo.String(field))
                for field, ty in zip(row, types)
            )
            yield f"r_{name}({','.join(values)})."


def translate(source: str, target: str) -> None:
    types: dict[str, list[str]] = {}
    lines: list[str] = []
    for number, line in enumerate(Path(source).read_text().splitlines()):
        if found := re.match(r"\.decl (\w+)", line):
            types[found[1]] = re.findall(r": (\w+)", line)
        elif found := re.match(r'\.input (\w+)\(filename="(.*)", rfc4180', line):
            lines += facts(found[1], found[2], types[found[1]])
        elif found := re.match(r"\.printsize (\w+)", line):
            lines.insert(0, f"%query {found[1]} {len(types[found[1]])}")
        elif line.startswith(".tgd"):
            lines += skolemised(line, number)
        elif line.startswith(".egd"):
            sys.exit("Skolemised rules cannot express an `.egd`")
        elif ":-" in line:
            head, *body = map(written, atoms(line))
            lines.append(f"{head} :- {', '.join(body)}.")
    with open(target, "w") as file:
        print(*lines, sep="\n", file=file)


def run(program: str) -> None:
    queries: list[list[str]] = []
    with open(program) as file:
        while (line := file.readline()).startswith("%query"):
            queries.insert(0, line.split()[1:])
    control = clingo.Control(["--warn=none"])
    control.load(program)
    control.ground([("base", [])])
    for name, arity in queries:
        rows = control.symbolic_atoms.by_signature("r_" + name, int(arity))
        known = (
            all(each.type != clingo.SymbolType.Function for each in row.symbol.arguments)
            for row in rows
        )
        print(name, sum(known), sep="\t")


def count(program: str) -> None:
    """Prints the sizes of the unary relations that the first line names, in the one answer set."""
    with open(program) as file:
        names = file.readline()[1:].split()
    sizes = "".join(f"#show ({name}, N) : N = #count {{ X : {name}(X) }}." for name in names)
    control = clingo.Control(["--warn=none"])
    control.load(program)
    control.add("#show. " + sizes)
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        for model in models:
            for name, size in sorted(each.arguments for each in model.symbols(shown=True)):
                print(name, size, sep="\t")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["translate", source, target]:
            translate(source, target)
        case ["run", program]:
            run(program)
        case ["count", program]:
            count(program)
        case _:
            sys.exit(__doc__)
