"""What gunicorn serves in test_framework_sites.py. Pages come from the file `origin`."""

import os
import uuid
from pathlib import Path

from django.conf import settings
from django.core.cache import cache
from django.core.cache.utils import make_template_fragment_key
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse
from django.template import engines
from django.urls import path
from django.views.decorators.cache import cache_page

settings.configure(
    ALLOWED_HOSTS=["127.0.0.1"],
    CACHES={
        "default": {"BACKEND": "pannier.django.PannierCache", "LOCATION": os.environ["SETTINGS"]}
    },
    MIDDLEWARE=[f"{__name__}.name_worker", "django.contrib.sessions.middleware.SessionMiddleware"],
    ROOT_URLCONF=__name__,
    SECRET_KEY="test",
    SESSION_ENGINE="django.contrib.sessions.backends.cache",
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates"}],
)
FRAGMENT = "{% load cache %}{% cache 600 sidebar %}{{ render }}{% endcache %}"


def name_worker(get_response):
    def middleware(request):
        response = get_response(request)
        response["X-Worker"] = os.getpid()
        return response

    return middleware


def render():
    return f"{Path('origin').read_text()} {uuid.uuid4()}"


def view(call):
    return lambda request: HttpResponse(str(call(request)))


def visit(request):
    request.session["visits"] = request.session.get("visits", 0) + 1
    return request.session["visits"]


async def count(request):
    await cache.aadd("count", 0)
    return HttpResponse(await cache.aincr("count"))


application = get_wsgi_application()
fragment = engines["django"].from_string(FRAGMENT)
urlpatterns = [
    path("", view(str)),
    path("sync", view(lambda _: cache.cache.sync())),
    path("page", cache_page(600)(view(lambda _: render()))),
    path("clear", view(lambda _: cache.clear())),
    path("part", view(lambda _: fragment.render({"render": render}))),
    path("delete_part", view(lambda _: cache.delete(make_template_fragment_key("sidebar")))),
    path("count", count),
    path("visit", view(visit)),
    path("logout", view(lambda request: request.session.flush())),
]

# With --preload, each worker inherits an open cache that holds the fragment.
fragment.render({"render": render})
