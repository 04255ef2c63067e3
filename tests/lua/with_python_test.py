"""Python and nginx in one fleet. tests/python/check-all runs this, since it has the package."""

import unittest

import fleet_test

import pannier


class OnRing(fleet_test.InFleet):
    def open(self, **settings: object) -> pannier.Cache[str, object]:
        cache = pannier.Cache[str, object]("4MiB", fleet=self.fleet, fleet_timeout=10, **settings)
        self.addCleanup(cache.close)
        return cache

    def test_writes_from_python_reach_every_worker(self) -> None:
        cache, workers = self.open(), self.workers()
        self.assert_all_hold(workers, "first")
        writes = [
            lambda: cache.delete("page"),
            lambda: cache.delete_tag("pages"),
            lambda: cache.set("page", {"a pickle": "is never served"}),
        ]
        for turn, write in enumerate(writes):
            (self.prefix / "origin").write_text(str(turn))
            write()
            cache.sync()
            self.sync(*workers)
            self.assert_all_hold(workers, str(turn))

    def test_bytes_are_shared_under_one_format(self) -> None:
        cache, workers = self.open(fleet_format=""), self.workers()
        self.assert_all_hold(workers, "first")
        cache["page"] = b"from Python"
        cache.sync()
        self.sync(*workers)
        self.assert_all_hold(workers, "from Python")


class OnServer(OnRing):
    HAS_SERVER = True


if __name__ == "__main__":
    unittest.main()
