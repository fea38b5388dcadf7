"""Tags as other recognisers write them, turned into `name` and `name=value`."""

import re

_STATEMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_ASSIGNMENT = re.compile(r"\s*(?:(?:out|this|\$)\.)?\$?(\w[\w.-]*)\s*=\s*(.*?)\s*", re.DOTALL)
_LITERAL = re.compile(r""""([^"]*)"|'([^']*)'|([\w.-]+)""")
_RULE_VALUE = re.compile(r"rules\.\w+(\(\))?|meta\.\w+(\(\))?\.text|\$\$|\$\w+")
_SCRIPT = re.compile(r"""\s*(?:out|this|\$)[.\[]|\s*out\s*\+=|[^=]*=\s*["']|.*=.*;""", re.DOTALL)


def plain_tags(text: str) -> tuple[list[str], list[str]]:
    """The tags, and the statements of a script that cannot be made into any."""
    if found := re.fullmatch(r"\s*([\w-]+)(?:!\w+)*(?::([^=!]+)(?:!\w+)*)?\s*", text):  # Rhasspy's
        return [f"{found[1]}={found[2]}" if found[2] else found[1]], []
    if not _SCRIPT.match(text):
        return [text], []
    tags, unread = [], []
    for statement in filter(str.strip, _STATEMENT.findall(text)):
        found = _ASSIGNMENT.fullmatch(statement)
        if found and _RULE_VALUE.fullmatch(found[2]):
            tags.append(found[1])
        elif found and (literal := _LITERAL.fullmatch(found[2])):
            tags.append(f"{found[1]}={''.join(filter(None, literal.groups()))}")
        else:
            unread.append(statement.strip())
    return tags, unread
