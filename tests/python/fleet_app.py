"""What gunicorn serves in test_gunicorn.py. Pages come from the file `origin`."""

import os
import time
from pathlib import Path

import pannier

cache = pannier.Cache("4MiB", fleet=os.environ["FLEET"], fleet_timeout=10, hook=lambda event: None)


@pannier.cached(cache, tags="pages")
def page():
    return Path("origin").read_text()


@pannier.cached(cache)
def slow_page():
    with open("loads", "a") as loads:
        print(os.getpid(), file=loads)
    time.sleep(0.3)
    return f"from {os.getpid()}"


CALLS = {
    "/": str,
    "/page": page,
    "/slow_page": slow_page,
    "/misses": lambda: page.cache_info().misses,
    "/cache_clear": page.cache_clear,
    "/delete_tag": lambda: cache.delete_tag("pages"),
    "/clear": cache.clear,
    "/sync": cache.sync,
}

# The master keeps this page for ever, and hands it to each worker that it forks.
page()


def application(environ, start_response):
    body = str(CALLS[environ["PATH_INFO"]]()).encode()
    start_response("200 OK", [("Content-Length", str(len(body))), ("X-Worker", str(os.getpid()))])
    return [body]
