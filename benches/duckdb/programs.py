"""Runs one of the benchmark's programs as SQL in DuckDB, and prints sizes as `.printsize` does.

A last line has the seconds that it took. They include reading the file, and leave out starting
Python and importing DuckDB.

Usage: programs.py PROGRAM -F FACTS -j THREADS
"""

import sys
import time
from pathlib import Path

import duckdb

# For each program, its tables in order, and whether each one's size is printed.
PROGRAMS: dict[str, list[tuple[str, bool, str]]] = {
    "closure": [
        (
            "path",
            True,
            """WITH RECURSIVE p(a, b) AS (
                FROM edge UNION SELECT p.a, edge.b FROM p JOIN edge ON p.b = edge.a
            ) FROM p""",
        ),
    ],
    "same_generation": [
        (
            "peer",
            True,
            """WITH RECURSIVE p(a, b) AS (
                SELECT x.b, y.b FROM edge x JOIN edge y ON x.a = y.a WHERE x.b <> y.b
                UNION SELECT x.b, y.b FROM p JOIN edge x ON x.a = p.a JOIN edge y ON y.a = p.b
            ) FROM p""",
        ),
    ],
    "cliques": [
        (
            "triangle",
            True,
            """SELECT x.a, x.b, y.b AS c
            FROM edge x JOIN edge y ON y.a = x.b JOIN edge z ON z.a = x.a AND z.b = y.b""",
        ),
        (
            "clique",
            True,
            """SELECT t.*, x.b AS d FROM triangle t JOIN edge x ON x.a = t.c
            JOIN edge y ON y.a = t.b AND y.b = x.b JOIN edge z ON z.a = t.a AND z.b = x.b""",
        ),
        ("hub", True, "SELECT a, count(*) FROM triangle GROUP BY a HAVING count(*) > 1000"),
    ],
    "distances": [
        ("road", False, "FROM edge UNION SELECT b, a FROM edge"),
        (
            "walk",
            True,
            """WITH RECURSIVE w(a, b, steps) AS (
                SELECT a, b, 1 FROM road
                UNION SELECT w.a, road.b, steps + 1 FROM w JOIN road ON w.b = road.a
                WHERE steps < 12
            ) FROM w""",
        ),
        ("distance", True, "SELECT a, b, min(steps) AS steps FROM walk GROUP BY a, b"),
        ("remoteness", True, "SELECT a, sum(steps) FROM distance GROUP BY a"),
    ],
}


def main(program: Path, folder: Path, threads: int) -> None:
    connection = duckdb.connect(config={"threads": threads})
    connection.execute("SET enable_progress_bar = false")
    started = time.perf_counter()
    connection.execute(
        "CREATE TABLE edge AS SELECT DISTINCT *"
        " FROM read_csv(?, delim = '\t', header = false, columns = ?)",
        [str(folder / "edge.facts"), {"a": "INTEGER", "b": "INTEGER"}],
    )
    for name, is_printed, query in PROGRAMS[program.stem]:
        rows = connection.execute(f"CREATE TABLE {name} AS {query}").fetchall()[0][0]
        if is_printed:
            print(f"{name}\t{rows}")
    print(time.perf_counter() - started)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[3]), int(sys.argv[5]))
