"""The files that a text seems to name, found at a glance.

Only a reader knows for sure, but it stops at the first file that is missing. This serves to name
the others too, and to tell a model from its parts.
"""

import re

_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_IN_XML = re.compile(
    r"""<(?:\w{1,20}:)?(?:include|import)\s[^<>]{0,500}?\b(?:href|file)\s{0,9}=\s{0,9}["']"""
    r"""([^"'<>]{1,500})["']""",
    re.IGNORECASE,
)
_IN_ODE = re.compile(
    r"^[ \t]*(?:#include|tab\w*[ \t]+\w+)[ \t]+([^\s%@]\S{0,499})[ \t]*$",
    re.IGNORECASE | re.MULTILINE,
)


def mentions(text: str) -> list[str]:
    if text.lstrip().startswith("<"):
        return _IN_XML.findall(_XML_COMMENT.sub("", text))
    return _IN_ODE.findall(text)
