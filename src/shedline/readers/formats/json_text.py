"""A JSON document's content."""

import json

from shedline.domain.errors import InputError
from shedline.files import limits
from shedline.sources.source import Document


def is_json(document: Document) -> bool:
    """Whether it opens as an object or a list of them does."""
    return document.starts_with(rb'\{\s*["}]|\[\s*[\[{\]]')


def json_items(document: Document) -> list[object]:
    """The items of its list, or its one object."""
    if document.path.stat().st_size > limits.JSON_BYTES:
        problem = f"a JSON file is at most {limits.size(limits.JSON_BYTES)}"
        raise InputError(problem, document.name, "Give it as a table")
    try:
        content = json.loads(document.path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error})", document.name, "Download it again") from None
    return content if isinstance(content, list) else [content]
