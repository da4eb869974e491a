"""MkDocs' hooks, which let pages that are written for the repository serve as the site."""

import posixpath
import re
from pathlib import Path

import griffe
from docstring_markdown import as_markdown
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File
from public_names import MARKER, public_names, reference

ROOT = Path(__file__).resolve().parents[2]
# Code comes first, so that what looks like a link within it is passed over.
LINK = re.compile(
    r"(?s:```.*?```)|`[^`\n]*`|\[(?P<text>[^\[\]]*)\]\((?!\w+:)(?P<path>[^)#\s]+)(?P<anchor>#[^)]*)?\)"
)


class DocstringsAsMarkdown(griffe.Extension):
    """mkdocs.yml gives this to mkdocstrings, which reads the source with griffe."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = as_markdown(obj.docstring.value)


def on_files(files, config):
    """Adds the README, and each file outside docs/ that a page links to."""
    waiting = [
        ROOT / "README.md",
        *(Path(page.abs_src_path).resolve() for page in files.documentation_pages()),
    ]
    seen = set()
    while waiting:
        path = waiting.pop()
        if path in seen or not (path.is_file() and path.is_relative_to(ROOT)):
            continue
        seen.add(path)
        if not path.is_relative_to(ROOT / "docs"):
            files.append(File.generated(config, _on_site(path), abs_src_path=str(path)))
        if path.suffix == ".md":
            links = LINK.finditer(path.read_text(encoding="utf-8"))
            waiting += [(path.parent / link["path"]).resolve() for link in links if link["path"]]
    return files


def on_page_markdown(markdown, page, **_):
    def moved(link):
        if not link["path"]:
            return link[0]
        target = (Path(page.file.abs_src_path).parent / link["path"]).resolve()
        if target.is_dir():  # a site has no listings
            return link["text"]
        path = posixpath.relpath(_on_site(target), posixpath.dirname(page.file.src_uri) or ".")
        return f"[{link['text']}]({path}{link['anchor'] or ''})"

    markdown = LINK.sub(moved, markdown)
    return markdown.replace(MARKER, reference()) if MARKER in markdown else markdown


def on_post_page(output, page, **_):
    """mkdocstrings leaves out a name that has no docstring, without a warning."""
    if page.file.src_uri == "python.md":
        paths = {first for names in public_names().values() for first in names.values()}
        if missing := sorted(path for path in paths if f'<h3 id="{path}"' not in output):
            raise PluginError(f"the reference lacks {', '.join(missing)}")


def _on_site(path):
    inside = path.relative_to(ROOT).as_posix()
    return "index.md" if inside == "README.md" else inside.removeprefix("docs/")
