"""The tables of scripts/bench.

Each has a module with measure(run), which returns raw results, and report(results), which sets them
against the table's targets.
"""
