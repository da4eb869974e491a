"""Docstrings as Markdown.

They are written for `help()`: an entry may name several arguments, as in "agents, objects: the labels", and
needs no "Args:" above it. The Google and NumPy parsers accept neither.
"""

import re
import textwrap

HEADING = re.compile(r"(Args|Attributes|Returns|Yields|Raises|Warns|Examples?):\n")
ENTRY = re.compile(r"(\*{0,2}\w+(?:, \*{0,2}\w+)*): ")


def as_markdown(docstring):
    summary, *rest = re.split(r"\n\s*\n", docstring)
    return "\n\n".join([_prose(summary), *map(_paragraph, rest)])


def _paragraph(text):
    text = textwrap.dedent(text)
    if heading := HEADING.match(text):
        return f"**{heading[1].replace('Args', 'Arguments')}**\n\n{_paragraph(text[heading.end() :])}"
    if text.startswith(">>>"):
        return f"```pycon\n{re.sub(r' +# doctest:.*', '', text)}\n```"
    entries = re.split(r"\n(?! )", text)
    if all(map(ENTRY.match, entries)):
        return "\n".join(map(_entry, entries))
    return _prose(text)


def _entry(text):
    names, meaning = " ".join(text.split()).split(": ", 1)
    return f"- {', '.join(f'**`{name}`**' for name in names.split(', '))}: {_prose(meaning)}"


def _prose(text):
    """Outside backticks, * and [ are mathematics and not markup."""
    return re.sub(r"(`[^`]*`)|[*\[<]", lambda found: found[1] or f"&#{ord(found[0])};", text)
