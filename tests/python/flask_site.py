"""What gunicorn serves in test_framework_sites.py. Pages come from the file `origin`."""

import os
import uuid
from pathlib import Path

from flask import Flask
from flask_caching import Cache

application = Flask(__name__)
application.config["CACHE_TYPE"] = "pannier.flask.PannierCache"
application.config["CACHE_PANNIER_SETTINGS"] = os.environ["SETTINGS"]
cache = Cache(application)


@application.after_request
def name_worker(response):
    response.headers["X-Worker"] = os.getpid()
    return response


def render():
    return f"{Path('origin').read_text()} {uuid.uuid4()}"


@cache.memoize()
def part(name):
    return render()


CALLS = {
    "/": str,
    "/sync": cache.cache.cache.sync,
    "/page": cache.cached()(render),
    "/clear": cache.clear,
    "/part": lambda: part("sidebar"),
    "/delete_part": lambda: cache.delete_memoized(part, "sidebar"),
    "/delete_parts": lambda: cache.delete_memoized(part),
    "/count": lambda: cache.cache.inc("count"),
}
for rule, call in CALLS.items():
    application.add_url_rule(rule, rule, lambda call=call: str(call()))

# With --preload, each worker inherits an open cache that holds this result.
part("sidebar")
