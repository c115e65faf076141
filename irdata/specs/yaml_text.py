"""YAML as people type and save it: numbers are decimal, and an error names line and remedy."""

import codecs
import re
from typing import Any

import yaml
from yaml.constructor import ConstructorError

from irdata.specs.errors import SpecError

_MAX_NODES = 5_000_000
_TAG = "tag:yaml.org,2002:"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_QUOTE = "put the value in quotes"
# By a phrase in PyYAML's account of the problem.
_REMEDIES = {
    "'\\t'": "indent with spaces, not tabs",
    "mapping values are not allowed": "indent it like its neighbours, write each line as "
    "'key: value', and put a value that holds ': ' in quotes",
    "could not find expected ':'": "write it as 'key: value', with a space after the colon",
    "expected ',' or ']'": "close the list with ']', and put commas between its items",
    "expected ',' or '}'": "close it with '}', and put commas between its entries",
    "escape": "put a path with backslashes in single quotes",
    "quoted scalar": "close the quotes",
    "expected <block end>": "indent it like its neighbours, and quote a value whole or not at all",
    "single document": "keep one document in a file, and remove the '---'",
    "unhashable": "write 'key: value' inside { }",
    "flow node": "close the bracket, or remove the stray comma",
}


class _Loader(yaml.SafeLoader):
    """Keys stay text (`no`, `1.50`) and may not repeat. So do `1:10`, `12:00:00` and dates."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [pair for pair in pairs if not pair[0].endswith(("int", "float", "stamp", "value"))]
        for first, pairs in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise SpecError(
                        f"{key.value}: duplicate key on line {line}; rename or remove it"
                    )
                seen.add(key.value)
                key.tag = _TAG + "str"
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except SpecError:
            raise
        except (ValueError, KeyError, AttributeError):  # such as !!int 1:10
            kind = node.tag.removeprefix(_TAG)
            raise ConstructorError(None, None, f"no valid {kind}", node.start_mark) from None

    def construct_whole(self, node: yaml.ScalarNode) -> int:
        return int(node.value, 0 if node.value.lstrip("+-")[:2] in ("0x", "0b") else 10)

    def construct_real(self, node: yaml.ScalarNode) -> float:
        return float(re.sub(r"\.(?=inf|nan)", "", node.value.lower()))

    def scan_to_next_token(self) -> None:
        """A tab may stand wherever a space may, except in the indentation."""
        super().scan_to_next_token()
        while self.peek() == "\t" and not self._in_indentation():
            self.forward()
            super().scan_to_next_token()

    def _in_indentation(self) -> bool:
        before = self.buffer[self.pointer - self.column : self.pointer]
        blank = re.compile(r"[ \t]*[#\n\0]").match(self.buffer, self.pointer)
        return not (self.flow_level or blank or before.strip())

    def scan_plain_spaces(self, indent: int, start_mark: yaml.Mark) -> Any:
        tabbed = re.compile(r" *\t[ \t]*").match(self.buffer, self.pointer)
        self.forward(len(tabbed[0]) if tabbed else 0)
        return super().scan_plain_spaces(indent, start_mark) or ([" "] if tabbed else [])

    def scan_plain(self) -> yaml.ScalarToken:
        """In `{f: hypot(x, y)}`, the comma belongs to the formula."""
        token = super().scan_plain()
        depth = token.value.count("(") - token.value.count(")")
        if self.flow_level and depth > 0 and self.peek() == ",":
            rest = re.compile(r"[^\[\]{}:#\0]*").match(self.buffer, self.pointer)
            for length, character in enumerate(rest[0] if rest else ""):
                depth += (character == "(") - (character == ")")
                if character == "," and depth == 0:
                    break
                if depth == 0:
                    taken = length + 1
            if depth == 0:
                token.value = " ".join((token.value + self.prefix(taken)).split())
                self.forward(taken)
        return token


_DIGITS = r"[0-9]+(_[0-9]+)*"
_Loader.add_implicit_resolver(
    _TAG + "int", re.compile(rf"[-+]?({_DIGITS}|0x[0-9a-fA-F]+|0b[01]+)$"), "-+0123456789"
)
_Loader.add_implicit_resolver(
    _TAG + "float",
    re.compile(rf"[-+]?(({_DIGITS}\.?({_DIGITS})?|\.{_DIGITS})(e[-+]?[0-9]+)?|\.inf|\.nan)$", re.I),
    "-+.0123456789",
)
_Loader.add_constructor(_TAG + "int", _Loader.construct_whole)
_Loader.add_constructor(_TAG + "float", _Loader.construct_real)


def load(content: bytes, name: str) -> Any:
    """The value that a file holds. Messages start with `name`."""
    text = _decoded(content, name)
    try:
        try:
            return _constructed(text, name)
        except yaml.MarkedYAMLError as error:
            indents = "".join(re.findall(r"^[ \t]+(?=[^#\s])", text, re.M))
            if "'\\t'" not in str(error.problem) or " " in indents:
                raise
        # With tabs alone, their width does not matter.
        return _constructed(re.sub(r"^\t+", lambda m: "  " * len(m[0]), text, flags=re.M), name)
    except yaml.MarkedYAMLError as error:
        raise SpecError(f"{name}: {_explained(error, text)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise SpecError(
            f"{name}: not valid YAML on line {line}: the control character "
            f"{text[error.position]!r}; remove it, and save the file as plain text in UTF-8"
        ) from None
    except RecursionError:
        raise SpecError(f"{name}: not valid YAML: its brackets are nested too deeply") from None


def _decoded(content: bytes, name: str) -> str:
    """Only comments may be in a legacy code page, since a wrong guess would change a label."""
    unmarked = {(False, True): "utf-16-le", (True, False): "utf-16-be"}
    encoding = next(
        (encoding for mark, encoding in _MARKS.items() if content.startswith(mark)),
        unmarked.get((content[:1] == b"\0", content[1:2] == b"\0"), "utf-8-sig"),
    )
    text = content.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace")
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))  # DOS ends a file with that byte
    for index, line in enumerate(lines):
        if undecoded := re.search("[\udc80-\udcff]", line):
            comment = re.match(r"""([^"'#]*(?:("[^"]*"|'[^']*')[^"'#]*)*)(?<!\S)#""", line)
            if not comment or comment.end() > undecoded.start():
                raise SpecError(
                    f"{name}: line {index + 1} is not in UTF-8 ({_shown(line)}); "
                    "save the file with the encoding UTF-8"
                )
            lines[index] = line[: comment.end()]
        # Text copied from a web page has spaces that do not break.
        lines[index] = re.sub(r"(^|:)[ \xa0]+", lambda m: m[0].replace("\xa0", " "), lines[index])
    return "\n".join(lines)


def _constructed(text: str, name: str) -> Any:
    loader = _Loader(text)
    root = loader.get_single_node()
    if root and _expanded_size(root, {}) > _MAX_NODES:
        raise SpecError(f"{name}: its aliases expand past the limit of {_MAX_NODES:,} values")
    return root and loader.construct_document(root)


def _expanded_size(node: yaml.Node, sizes: dict[int, int]) -> int:
    """Aliases let a short file stand for an enormous value."""
    if id(node) not in sizes:
        sizes[id(node)] = _MAX_NODES + 1  # if it contains itself
        children = [] if isinstance(node, yaml.ScalarNode) else node.value
        if isinstance(node, yaml.MappingNode):
            children = [part for pair in children for part in pair]
        sizes[id(node)] = 1 + sum(_expanded_size(child, sizes) for child in children)
    return sizes[id(node)]


def _shown(line: str) -> str:
    return repr(line.strip()[:80].encode(errors="replace").decode())


def _explained(error: yaml.MarkedYAMLError, text: str) -> str:
    account = f"{error.context or ''} {error.problem}"
    remedy = next((remedy for phrase, remedy in _REMEDIES.items() if phrase in account), _QUOTE)
    # What is left open is noticed only on a later line.
    opened = any(word in account for word in ("flow seq", "flow map", "quoted", "simple key"))
    mark = (error.context_mark if opened else None) or error.problem_mark
    lines = text.rstrip().split("\n")
    index = min(mark.line if mark else 0, len(lines) - 1)
    if "mapping values" in account and index and re.match(r"\s*\w+(:\S|\s*=)", lines[index - 1]):
        index, remedy = index - 1, _REMEDIES["could not find expected ':'"]
    return f"not valid YAML on line {index + 1} ({_shown(lines[index])}); {remedy}"
