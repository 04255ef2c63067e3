import re
import unittest

from pages import PAGES, README, ROOT, Page


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = (page.path.parent / name).resolve() if name else page.path
    if not target.is_relative_to(ROOT) or not target.exists():
        return False
    return not anchor or (target.suffix == ".md" and anchor in Page(target).anchors())


def broken_links(page):
    return [link for link in page.links() if not (re.match(r"\w+:", link) or resolves(page, link))]


class Links(unittest.TestCase):
    def test_every_relative_link_and_anchor_resolves(self):
        for page in PAGES:
            with self.subTest(page.name):
                self.assertEqual(broken_links(page), [])

    def test_the_readme_links_to_every_page(self):
        self.assertEqual({page.name for page in PAGES} - {README.name, *README.links()}, set())

    def test_a_missing_file_or_heading_is_caught(self):
        text = "[a](docs/guide.md#loading) [b](guide.md) [`c`](docs/guide.md#lading) ![d](#none)"
        self.assertEqual(
            broken_links(Page(README.path, text)), ["guide.md", "docs/guide.md#lading", "#none"]
        )
