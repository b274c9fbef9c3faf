"""Reading a report back."""

from html.parser import HTMLParser

import numpy as np


class Page(HTMLParser):
    """A page as a browser's parser sees it."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)
        self.close()
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    def after(self, label):
        return self.texts[self.texts.index(label) + 1]


def points(path):
    """Return the points of an SVG path of straight lines."""
    return np.array(path.replace("M", " ").replace("L", " ").split(), dtype=float).reshape(-1, 2)
