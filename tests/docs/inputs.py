"""Small stand-ins for the files that a reader brings, each made to suit its name."""

import functools
import gzip
import random
import re
import subprocess
import time
from pathlib import Path

COMMON_FORMAT = '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent'
FORMAT_FIELD = re.compile(r"\$\w+|%>?\w")
INPUT_NAME = re.compile(r"[\w*]+\.(?P<kind>log|csv)(\.[\d*]+)?(\.gz|\.zst)?")

REQUESTS = 2000
KEYS = 300
START = 1_700_000_000


def size_of(key: int) -> int:
    return int(random.Random(key).lognormvariate(8, 1.2)) + 1


@functools.cache
def requests() -> list[tuple[int, str, int]]:
    """The time, path and size of each, by Zipf's law."""
    keys = random.Random(1).choices(range(KEYS), [1 / (k + 1) for k in range(KEYS)], k=REQUESTS)
    return [(START + i, f"/{key}.html", size_of(key)) for i, key in enumerate(keys)]


def log_line(
    log_format: str, when: int, path: str, size: int, method: str = "GET", status: int = 200
) -> str:
    date = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(when))
    fields = {"$time_local": date, "%t": f"[{date}]", "$request_time": 0.012, "%D": 12_000}
    for value, *names in (
        ("192.0.2.1", "$remote_addr", "%h"),
        ("-", "$remote_user", "%u", "%l"),
        ("example.com", "$host", "%v"),
        (f"{method} {path} HTTP/1.1", "$request", "%r"),
        (status, "$status", "%>s"),
        (size, "$body_bytes_sent", "%b"),
    ):
        fields.update(dict.fromkeys(names, value))
    return FORMAT_FIELD.sub(lambda name: str(fields[name[0]]), log_format) + "\n"


def log(log_format: str) -> str:
    """As in a real log, some lines are not requests that a cache serves."""
    return "".join(
        [
            log_line(log_format, START, "/form", 10, method="POST"),
            log_line(log_format, START, "/none", 10, status=404),
            log_line(log_format, START, "/empty", 0),
            *(log_line(log_format, *request) for request in requests()),
        ]
    )


def table() -> str:
    return "time,key,size\n" + "".join(f"{when},{path},{size}\n" for when, path, size in requests())


def make_input(folder: Path, name: str, log_format: str | None) -> None:
    """Does nothing unless the name, which may be a pattern, is that of a log or a table."""
    if not (found := INPUT_NAME.fullmatch(name)):
        return
    data = (log(log_format or COMMON_FORMAT) if found["kind"] == "log" else table()).encode()
    if name.endswith(".gz"):
        data = gzip.compress(data)
    elif name.endswith(".zst"):
        data = subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout
    (folder / name.replace("*", "2")).write_bytes(data)


def make_site(folder: Path) -> None:
    """The files that the requests ask for."""
    folder.mkdir(parents=True, exist_ok=True)
    for key in range(KEYS):
        (folder / f"{key}.html").write_bytes(b" " * size_of(key))
