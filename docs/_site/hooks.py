"""Lets MkDocs build pages that are written to be read in the repository as well."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

_ROOT = Path(__file__).parents[2]
_SOURCE_LINK = re.compile(r"\]\(\.\./([\w/.-]+\.py)\)")
_TITLED_FENCE = re.compile(r'^(```\w+) title="([^"]+)"$', re.MULTILINE)
_TABLE_ROW = re.compile(r"^\|.*$", re.MULTILINE)
_CODE = re.compile(r"`[^`]+`")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Each source file that a page links to becomes a page. A missing one is a broken link."""
    pages = files.documentation_pages()
    for name in sorted(
        {one for page in pages for one in _SOURCE_LINK.findall(page.content_string)}
    ):
        if (_ROOT / name).is_file():
            text = (_ROOT / name).read_text("utf-8")
            content = f"---\ntitle: {name}\n---\n# `{name}`\n\n````python\n{text}````\n"
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(
                File.generated(config, f"source/{name}.md", content=content, inclusion=hidden)
            )
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = _SOURCE_LINK.sub(r"](source/\1.md)", markdown)
    markdown = _TITLED_FENCE.sub(r"**`\2`**\n\n\1", markdown)
    return _TABLE_ROW.sub(lambda row: _CODE.sub(_bare_pipes, row[0]), markdown)


def _bare_pipes(code: re.Match[str]) -> str:
    """Python-Markdown would show the backslash that other renderers need in a table's code."""
    return code[0].replace(r"\|", "|")
