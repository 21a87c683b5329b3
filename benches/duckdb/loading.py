"""Loads the sales into a table in memory, and prints their number and the seconds it took.

DuckDB keeps repeated rows, and does not give equal strings one id.

Usage: loading.py FILE THREADS
"""

import sys
import time

import duckdb

COLUMNS = {
    "id": "BIGINT",
    "customer": "VARCHAR",
    "product": "VARCHAR",
    "city": "VARCHAR",
    "amount": "BIGINT",
    "cents": "BIGINT",
}


def main(path: str, threads: int) -> None:
    connection = duckdb.connect(config={"threads": threads})
    connection.execute("SET enable_progress_bar = false")
    started = time.perf_counter()
    rows = connection.execute(
        "CREATE TABLE sale AS FROM read_csv(?, delim = '\t', header = false, columns = ?)",
        [path, COLUMNS],
    ).fetchall()[0][0]
    print(f"sale\t{rows}\n{time.perf_counter() - started}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
