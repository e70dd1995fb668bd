"""The tables of a MATPOWER file. It is never run, so code that would change them is refused.

matpowercaseframes is not used: it misreads commas, rows that share a line and tables that are commented out, and it
passes over code.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from market.arrays import Floats
from market.errors import InputError
from scenarios.problems import Problems

_STRING = r"""(?<![\w)\]}'.])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_COMMENT = re.compile(rf"({_STRING})|[%#][^\n]*+|\.\.\.[^\n]*+(\n)?")
_TOKEN = re.compile(rf"{_STRING}|[\[\](){{}};,\n]")
_LITERAL = re.compile(
    rf"(?P<name>[\w.]+)\s*=\s*(?P<value>\[[^\[\]]*+\]|\{{(?:{_STRING}|[^{{}}])*+\}}|{_STRING}|[+-]?[\d.]+(?:[eE][+-]?\d+)?)"
)
_HARMLESS = re.compile(r"function\b.*|end|endfunction|return|define_constants|\[[\w\s,\v]*\]\s*=\s*idx_\w+", re.DOTALL)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|nan)", re.IGNORECASE | re.ASCII)
# Stands for a line end that "..." has joined, so that lines can still be counted.
_JOINED = "\v"
_REMEDY = "Load it in MATPOWER, and write it out again with savecase."


@dataclass(frozen=True)
class Field:
    place: str  # such as "case9.m, mpc.bus"
    line: int
    text: str

    def strings(self) -> list[str]:
        return [text[1:-1].replace("''", "'").strip() for text in re.findall(_STRING, self.text)]

    def rows(self, columns: int, problems: Problems) -> Iterator[tuple[str, Floats]]:
        """Each with its place. A row has at least this many numbers."""
        line, count = self.line, 0
        for text in self.text.strip("[]").split("\n"):
            for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
                place = f"{self.place}, row {(count := count + 1)} (line {line})"
                if wrong := next((cell for cell in cells if not _NUMBER.fullmatch(cell)), None):
                    problems.error(place, f'"{wrong[:40]}" is not a plain number. {_REMEDY}')
                elif len(cells) < columns:
                    problems.error(place, f"it has {len(cells)} numbers, but needs {columns}. Complete it.")
                else:
                    yield place, np.array([float(cell.lower().replace("d", "e")) for cell in cells])
            line += 1 + text.count(_JOINED)


def read_fields(file: str, text: str) -> dict[str, Field]:
    """By name, without the struct's own."""
    text = _without_comments(text)
    heading = re.search(r"^[ \t]*function[ \t]+(\w+)[ \t]*=", text, re.MULTILINE)
    struct, fields, code = heading[1] if heading else "mpc", {}, []
    for line, statement in _statements(file, text):
        if literal := _LITERAL.fullmatch(statement):
            name = literal["name"]
            # The first version of the format has plain variables.
            if name.startswith(f"{struct}.") or (not heading and "." not in name):
                fields[name.removeprefix(f"{struct}.")] = Field(f"{file}, {name}", line, literal["value"])
        elif not _HARMLESS.fullmatch(statement):
            code.append((line, " ".join(statement.split())))
    if code:
        line, statement = next((each for each in code if each[1].startswith(struct)), code[0])
        raise InputError(
            f"{file}, line {line}: `{statement[:70]}` is code, which is not run here, so the tables alone could be "
            f"wrong. {_REMEDY}"
        )
    return fields


def _without_comments(text: str) -> str:
    lines, depth = text.replace(_JOINED, " ").split("\n"), 0
    for k, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[k], depth = "", depth - (line.strip() == "%}")
    return _COMMENT.sub(lambda match: match[1] or _JOINED * bool(match[2]), "\n".join(lines))


def _statements(file: str, text: str) -> Iterator[tuple[int, str]]:
    start, line, depth = 0, 1, 0
    for token in _TOKEN.finditer(text + "\n"):
        depth += (token[0] in "[({") - (token[0] in "])}")
        if depth <= 0 and token[0] in ";,\n":
            if statement := text[start : token.start()].strip():
                yield line, statement
            line += sum(text.count(end, start, token.end()) for end in ("\n", _JOINED))
            start, depth = token.end(), 0
    if depth:
        raise InputError(f"{file}, line {line}: a bracket is opened and never closed. The file may be cut short.")
