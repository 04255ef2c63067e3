"""What the proxy stores, and whom it serves that to (RFC 9111)."""

import time
from email.utils import formatdate

from proxy_rig import FRESH, ProxyTest, reply


def date(seconds_from_now: float) -> str:
    return formatdate(time.time() + seconds_from_now, usegmt=True)


class Storing(ProxyTest):
    def is_stored(self, response: bytes, *request_fields: str) -> bool:
        """Whether a plain request gets this response, after one with these fields fetched it."""
        self.origin.always(response)
        before = len(self.origin.requests)
        first = self.proxy.ask(f"/{before}", *request_fields)
        second = self.proxy.ask(f"/{before}")
        self.assertEqual((first.status, first.body), (second.status, second.body))
        self.assertEqual(len(self.origin.requests) - before, 1 if second.hit else 2)
        return second.hit

    def test_fresh_shareable_response_is_stored(self) -> None:
        for response in [
            reply(FRESH),
            reply(FRESH, body=b""),
            reply(FRESH, status=404),
            reply(FRESH, "Location: /there", status=302),
            reply(FRESH, "Age: 500"),
            reply(FRESH, "Expires: 0"),
            reply('cache-control: PUBLIC,, Max-Age="600"'),
            reply('Cache-Control: note="a, private, b", max-age=600'),
            reply("Cache-Control: max-age=0, s-maxage=600"),
            reply("Cache-Control: max-age=" + "9" * 30),
            reply(f"Expires: {date(600)}"),
            reply("Expires: Fri, 31 Dec 9999 23:59:59 GMT"),
            reply("Expires: Sunday, 06-Nov-67 08:49:37 GMT"),
            reply("Expires: Sun Nov  6 08:49:37 2067"),
        ]:
            with self.subTest(response):
                self.assertTrue(self.is_stored(response))

    def test_any_other_response_is_not(self) -> None:
        for response in [
            reply(),
            reply("Cache-Control: max-age=600, private"),
            reply('Cache-Control: max-age=600, private="X-User"'),
            reply("Cache-Control: max-age=600, no-cache"),
            reply(FRESH, "Cache-Control: No-Store"),
            reply(FRESH, "Set-Cookie: id=1"),
            reply(FRESH, "Vary: Accept, *"),
            reply(FRESH, "Age: 600"),
            reply(FRESH, f"Date: {date(-601)}"),
            reply(FRESH, "Cache-Control: max-age=0"),
            reply(FRESH, status=500),
            reply(FRESH, status=206),
            reply("Cache-Control: max-age=600, s-maxage=0"),
            reply("Cache-Control: max-age=soon"),
            reply("Cache-Control: max-age=-1"),
            reply(f"Expires: {date(-1)}"),
            reply("Expires: 0"),
        ]:
            with self.subTest(response):
                self.assertFalse(self.is_stored(response))

    def test_request_may_keep_its_response_out(self) -> None:
        for field in ["Authorization: Bearer abc", "Cache-Control: no-store", "Range: bytes=0-1"]:
            with self.subTest(field):
                self.assertFalse(self.is_stored(reply(FRESH), field))

    def test_ttl_setting_serves_where_the_origin_states_no_lifetime(self) -> None:
        self.proxy = self.start("--cache", "ttl=10m")
        self.assertTrue(self.is_stored(reply()))
        self.assertFalse(self.is_stored(reply(status=302)))
        self.assertFalse(self.is_stored(reply("Expires: 0")))
        self.assertFalse(self.is_stored(reply("Cache-Control: private")))

    def test_authorised_request_is_not_served_from_the_cache(self) -> None:
        self.proxy.ask("/")
        self.assertFalse(self.proxy.ask("/", "Authorization: Bearer abc").hit)
        self.assertEqual(self.origin.requests[1].fields["Authorization"], "Bearer abc")

    def test_response_expires_whatever_the_settings(self) -> None:
        proxy = self.start("--cache", "stale_if_error=1h stale_while_revalidate=1h")
        self.origin.always(reply(FRESH, "Age: 599"))
        proxy.ask("/")
        time.sleep(1.05)
        self.origin.always(b"")
        self.assertEqual(proxy.ask("/").status, 502)

    def test_client_may_want_a_fresher_response(self) -> None:
        self.origin.always(reply(FRESH, "Age: 100"))
        self.proxy.ask("/")
        self.assertIn(int(self.proxy.ask("/").fields["Age"] or 0), range(100, 130))
        for field, hit in [
            ("Cache-Control: max-age=200", True),
            ("Cache-Control: max-age=50", False),
            ("Cache-Control: min-fresh=400", True),
            ("Cache-Control: min-fresh=550", False),
            ("Cache-Control: no-cache", False),
            ("Pragma: no-cache", False),
        ]:
            with self.subTest(field):
                self.assertEqual(self.proxy.ask("/", field).hit, hit)
        self.origin.always(reply(FRESH, body=b"new"))
        self.proxy.ask("/", "Cache-Control: no-cache")
        self.origin.always(b"")
        self.assertEqual(self.proxy.ask("/").body, b"new")

    def test_only_if_cached_never_reaches_the_origin(self) -> None:
        self.assertEqual(self.proxy.ask("/", "Cache-Control: only-if-cached").status, 504)
        self.assertEqual(self.origin.requests, [])
        self.proxy.ask("/")
        self.assertTrue(self.proxy.ask("/", "Cache-Control: only-if-cached").hit)

    def test_conditions_are_judged_by_the_stored_response(self) -> None:
        self.origin.always(reply(FRESH, 'ETag: W/"a,b"', f"Last-Modified: {date(-100)}"))
        for fields, status in [
            (['If-None-Match: "x", "a,b"'], 304),
            (['If-None-Match: "x"'], 200),
            ([f"If-Modified-Since: {date(-50)}"], 304),
            ([f"If-Modified-Since: {date(-150)}"], 200),
            (['If-None-Match: "x"', f"If-Modified-Since: {date(-50)}"], 200),
        ]:
            with self.subTest(fields):
                response = self.proxy.ask("/", *fields)
                self.assertEqual(response.status, status)
                self.assertEqual(response.body, b"body" if status == 200 else b"")
        self.assertEqual([r.fields["If-None-Match"] for r in self.origin.requests], [None])

    def test_each_variant_is_stored_apart_until_a_write(self) -> None:
        self.origin.answer = lambda request: reply(
            FRESH, "Vary: accept-language, X-Theme", body=theme_of(request.fields.items())
        )
        variants = [[], [("Accept-Language", "sv")], [("X-Theme", "sv")], [("X-Theme", "dark")]]

        def expect(hit: bool) -> None:
            for fields in variants:
                response = self.proxy.ask("/", *(": ".join(field) for field in fields))
                self.assertEqual((response.body, response.hit), (theme_of(fields), hit))

        expect(hit=False)
        expect(hit=True)
        self.proxy.ask("/", method="POST", body=b"news")
        variants.reverse()
        expect(hit=False)
        variants.reverse()
        self.proxy.ask("/", method="POST", body=b"news")
        expect(hit=False)

    def test_only_a_successful_write_invalidates_and_only_its_own_url(self) -> None:
        for method, status, hit in [
            ("PUT", 200, False),
            ("DELETE", 204, False),
            ("POST", 403, True),
            ("OPTIONS", 200, True),
        ]:
            with self.subTest(method):
                self.origin.always(reply(FRESH))
                self.proxy.ask("/page")
                self.proxy.ask("/page?other")
                self.origin.always(reply(FRESH, status=status, body=b""))
                self.assertEqual(self.proxy.ask("/page", method=method).status, status)
                self.origin.always(reply(FRESH))
                self.assertEqual(self.proxy.ask("/page").hit, hit)
                self.assertTrue(self.proxy.ask("/page?other").hit)


def theme_of(fields: list[tuple[str, str]]) -> bytes:
    return repr([f for f in fields if f[0] in ("Accept-Language", "X-Theme")]).encode()
