"""A written page, as its reader sees it."""

from html.parser import HTMLParser

VOID_TAGS = {"meta"}


class Page(HTMLParser):
    """Collects tags and words, and asserts that the tags nest."""

    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.words, self._open = [], [], "", []
        self.feed(markup)
        assert not self._open

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag not in VOID_TAGS:
            self._open.append(tag)

    def handle_endtag(self, tag):
        assert self._open.pop() == tag

    def handle_data(self, data):
        if "style" not in self._open:
            self.words += data
