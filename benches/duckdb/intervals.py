"""Runs one task on intervals in DuckDB, and prints the seconds it took and the rows it gave.

The seconds include reading the files, and leave out starting Python and importing DuckDB.

Usage: intervals.py TASK TYPE FOLDER THREADS
"""

import sys
import time
from pathlib import Path

import duckdb

OVERLAP = "SELECT a.id, b.id FROM a JOIN b ON a.since <= b.until AND b.since <= a.until"

# A row starts an island unless an earlier row of its key reaches it.
ISLANDS = """
    WITH marked AS (
        SELECT key, since, until, coalesce(since > max(until) OVER earlier, true) AS starts FROM {0}
        WINDOW earlier AS (
            PARTITION BY key ORDER BY since, until ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
    ), numbered AS (
        SELECT key, since, until,
            sum(starts::INTEGER) OVER (PARTITION BY key ORDER BY since, until) AS island
        FROM marked
    )
    SELECT key, min(since), max(until) FROM numbered GROUP BY key, island
"""

TASKS = {
    "overlap": [OVERLAP],
    "keyed": [f"{OVERLAP} AND a.key = b.key"],
    "coalesce": [ISLANDS.format("a"), ISLANDS.format("b")],
}


def main(task: str, kind: str, folder: Path, threads: int) -> None:
    connection = duckdb.connect(config={"threads": threads})
    connection.execute("SET enable_progress_bar = false")
    sql_type = {"date": "DATE", "datetime": "TIMESTAMP"}[kind]
    columns = {"id": "INTEGER", "key": "INTEGER", "since": sql_type, "until": sql_type}
    started = time.perf_counter()
    for table in ["a", "b"]:
        connection.execute(
            f"CREATE TABLE {table} AS FROM read_csv(?, delim = '\t', header = false, columns = ?)",
            [str(folder / f"{table}.facts"), columns],
        )
    rows = 0
    for index, query in enumerate(TASKS[task]):
        rows += connection.execute(f"CREATE TABLE result{index} AS {query}").fetchall()[0][0]
    print(time.perf_counter() - started, rows)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), int(sys.argv[4]))
