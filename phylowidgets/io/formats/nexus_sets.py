"""The sets of sites in a NEXUS file, and its partitions in the forms of PAUP*, MrBayes and IQ-TREE."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from phylowidgets.core.data.partition import TO_THE_END, ranges_of

from ...core.errors import PhyloError
from ..partitions.model_names import is_kind, is_model, kind_of_data, model_and_alphabet
from ..partitions.mrbayes import models_of_parts
from ..partitions.schemes import Part, Parts, Schemes, add_part
from ..partitions.site_lists import MOST_RANGES, everything, read_sites, remainder
from .nexus_commands import QUOTED, Command, unquoted

_NAME = rf"""{QUOTED}|"[^"]*+\""""
_DEFINITION = re.compile(rf"\s*+(\*?)\s*+({_NAME}|[^=(]*+)\s*+(\((?:{QUOTED}|[^)])*+\))?\s*+=(.*)", re.DOTALL)
_PIECE = re.compile(rf"(?<!\w)(?:{_NAME})|[{{}},:]")
_KIND = re.compile(r"\s*+(\w++)\s*+,")
_POSITIONS = {"1": "pos1", "2": "pos2", "3": "pos3", "n": "noncoding", "?": "unknown"}


class _Definition(NamedTuple):
    starred: bool
    name: str
    vector: bool
    body: str


def read_sets(commands: Iterable[Command], n_sites: int | None) -> Schemes:
    """The sets that the commands define for a matrix of `n_sites`, which a file of sets alone does not give."""
    return _Reader(n_sites).read(commands)


class _Reader:
    def __init__(self, n_sites: int | None) -> None:
        self.n_sites, self.found, self.n_ranges = n_sites, Schemes(), 0
        self.automatic: set[str] = set()  # The parts whose model is to be chosen.
        self.settings: dict[
            str | None, list[str]
        ] = {}  # MrBayes's lset and prset, by the partition in force.

    def read(self, commands: Iterable[Command]) -> Schemes:
        found, in_force, partitions = self.found, None, list[str]()
        readers = {
            "charpartition": self._charpartition,
            "partition": self._listed,
            "codonposset": self._codons,
        }
        for command in commands:
            definition = _definition(command) if command.keyword in ("charset", *readers) else None
            if command.keyword == "charset":
                name = definition.name if definition else f"line {command.line}"
                found.define(name, self._charset(definition, command.line), command.line)
            elif command.keyword in readers:
                name = definition.name if definition else f"line {command.line}"
                name += f" (line {command.line})" * (name in found.schemes)
                found.schemes[name] = partial(_scheme, readers[command.keyword], definition, command)
                partitions += [name] * (command.keyword == "partition")
                if command.keyword == "codonposset":
                    found.on_request.add(name)
                elif definition and definition.starred:
                    found.default = name
            elif command.keyword == "set" and (chosen := _partition_set_by(command, partitions)):
                found.default = in_force = chosen
            elif (command.block, command.keyword) == ("phylowidgets", "auto"):
                self.automatic.update(map(unquoted, command.words))
            elif command.keyword in ("lset", "prset") and command.block == "mrbayes":
                self.settings.setdefault(in_force and in_force.casefold(), []).append(command.body)
        return found

    def _charset(self, definition: _Definition | None, line: int) -> Part | PhyloError:
        if definition is None:
            return PhyloError(f"Cannot read the charset on line {line}. Write 'CHARSET name = 1-30;'.")
        try:
            if definition.vector:
                return Part(self._vector(list("".join(definition.body.split()))).get("1") or read_sites(""))
            kind, body = self._kind(definition.body)
            *source, body = _split(body, ":")
            if source:
                kind, body = self._kind(body, kind)
                files = tuple(unquoted(file.strip()) for file in _split(":".join(source), ","))
                whole = not body.replace(",", " ").replace("*", " ").strip()
                if len(files) > 1 and not whole:
                    raise PhyloError(
                        "it takes some sites from several files at once, which cannot be told apart"
                    )
                return Part(everything(None) if whole else read_sites(body), None, kind, files)
            earlier = (part for part in self.found.sets.values() if isinstance(part, Part))
            part = self._sites(body, earlier)
            return part._replace(alphabet=kind or part.alphabet)
        except PhyloError as error:
            return PhyloError(
                f"In the charset {definition.name!r} (line {line}), {error}. Correct or remove it."
            )

    def _kind(self, body: str, otherwise: str | None = None) -> tuple[str | None, str]:
        """IQ-TREE's 'DNA,' before the sites, and what follows it."""
        word = _KIND.match(body)
        if (
            word
            and is_kind(word[1])
            and (word[1] not in self.found.sets or re.match(r"\s*[0-9*]", body[word.end() :]))
        ):
            return kind_of_data(word[1]), body[word.end() :]
        return otherwise, body

    def _sites(self, text: str, earlier: Iterable[Part]) -> Part:
        if name := self._set_named(text):
            return self._usable(name)

        def named(word: str) -> Iterable[range] | None:
            if name := self._set_named(word):
                if (part := self._usable(name)).files:
                    raise PhyloError(
                        f"{name!r} is in a file of its own, and cannot be joined with other sites"
                    )
                return self._counted(part.ranges)
            if word.lower() == "remainder":
                taken = self._counted(tuple(each for part in earlier for each in part.ranges))
                self.n_ranges += (
                    self.n_sites or max((each.stop % TO_THE_END or each.start for each in taken), default=0)
                ) // 200
                return self._counted(remainder(taken, self.n_sites))
            return everything(self.n_sites) if word.lower() in ("all", "*") else None

        return Part(read_sites(text, self.n_sites, named))

    def _set_named(self, word: str) -> str | None:
        """A bare number is a site, even if a set has it for a name."""
        return None if word.strip().isdigit() else self.found.spelling(unquoted(word.strip()))

    def _usable(self, name: str) -> Part:
        if isinstance(part := self.found.sets[name], PhyloError):
            raise PhyloError(f"{name!r} cannot be used ({str(part)[:300].rstrip('.')})")
        return part

    def _counted(self, ranges: tuple[range, ...]) -> tuple[range, ...]:
        self.n_ranges += len(ranges)
        if self.n_ranges > MOST_RANGES:
            raise PhyloError(
                f"the sets repeat more than {MOST_RANGES:,} ranges of each other, which is the limit"
            )
        return ranges

    def _vector(self, labels: list[str]) -> dict[str, tuple[range, ...]]:
        if self.n_sites not in (None, len(labels)):
            raise PhyloError(f"the vector has {len(labels):,} entries for {self.n_sites:,} sites")
        sites: dict[str, list[int]] = {}
        for site, label in enumerate(labels):
            sites.setdefault(unquoted(label), []).append(site)
        return {label: ranges_of(own) for label, own in sites.items()}

    def _charpartition(self, definition: _Definition) -> Parts:
        """'name: sites, …' as the standard has it, or IQ-TREE's 'model: charset{rate}, …'."""
        if definition.vector:
            words = definition.body.split()
            labels = words if len(words) > 1 else list("".join(words))
            return {label: Part(ranges) for label, ranges in self._vector(labels).items()}
        entries = [(label, re.sub(r"\{[^{}']*\}\s*$", "", body)) for label, body in _entries(definition.body)]
        sets = [
            self._set_named(body) or (body.strip() in self.found.sets and body.strip()) for _, body in entries
        ]
        labels = [label for (label, _), name in zip(entries, sets, strict=True) if label != name]
        are_models = any(map(is_model, labels)) or (
            all(sets)
            and (
                len(set(labels)) < len(labels)
                or any(is_kind(x) or re.search(r"^[^']*[+{]", x) for x in labels)
            )
        )
        parts: Parts = {}
        for number, ((label, body), name) in enumerate(zip(entries, sets, strict=True), 1):
            if name and (are_models or not label or re.fullmatch(r"(?i)(group)?[0-9]+", label)):
                model, kind = model_and_alphabet(unquoted(label)) if are_models else (None, None)
                part, model = self._usable(name), "auto" if name in self.automatic else model
                add_part(parts, name, part._replace(model=model, alphabet=part.alphabet or kind))
            elif is_model(label) and re.search("[+{]", label):
                model, kind = model_and_alphabet(label)
                add_part(parts, f"part{number}", Part(self._sites(body, parts.values()).ranges, model, kind))
            else:
                add_part(parts, unquoted(label) or f"part{number}", self._sites(body, parts.values()))
        return parts

    def _listed(self, definition: _Definition) -> Parts:
        """MrBayes's '3: COI, 28S pos1, 601-900'."""
        count, _, body = definition.body.partition(":")
        groups = _split(body, ",")
        if count.strip() != str(len(groups)):
            raise PhyloError(f"{count.strip()[:20]!r} parts are announced but {len(groups)} are listed")
        commands = self.settings.get(definition.name.casefold(), [])
        parts: Parts = {}
        for number, (group, model) in enumerate(
            zip(groups, models_of_parts(commands, len(groups)), strict=True), 1
        ):
            names = [self._set_named(word) for word in re.findall(rf"{_NAME}|\S+", group)]
            name = "+".join(filter(None, names)) if names and all(names) else f"part{number}"
            add_part(parts, name, self._sites(group, parts.values())._replace(model=model))
        return parts

    def _codons(self, definition: _Definition) -> Parts:
        parts = self._charpartition(definition)
        return {_POSITIONS.get(name.lower(), name): part for name, part in parts.items()}


def _scheme(read: Callable[[_Definition], Parts], definition: _Definition | None, command: Command) -> Parts:
    try:
        if definition is None:
            raise PhyloError("a name and '=' must come first")
        return read(definition)
    except PhyloError as error:
        cause = str(error).removesuffix(".")
        raise PhyloError(f"In the {command.keyword} on line {command.line}: {cause}.") from None


def _definition(command: Command) -> _Definition | None:
    found = _DEFINITION.fullmatch(command.body)
    if found is None or not (name := unquoted(found[2].strip())):
        return None
    return _Definition(bool(found[1]), name, bool(re.search(r"(?i)\bvector\b", found[3] or "")), found[4])


def _partition_set_by(command: Command, partitions: list[str]) -> str | None:
    """MrBayes's 'set partition=name'. By number, 1 is its own default and the file's come after it."""
    chosen = next((value for key, value in command.settings.items() if key.startswith("part")), "")
    by_number = {str(number): name for number, name in enumerate(partitions, 2)}
    return None if chosen.lower() in ("", "1", "default") else by_number.get(chosen, chosen)


def _split(text: str, mark: str) -> list[str]:
    """The pieces between the marks that are outside quotes and braces."""
    pieces, start, depth = [], 0, 0
    for found in _PIECE.finditer(text):
        depth += (found[0] == "{") - (found[0] == "}")
        if found[0] == mark and not depth:
            pieces.append(text[start : found.start()])
            start = found.end()
    return [*pieces, text[start:]]


def _entries(text: str) -> Iterator[tuple[str, str]]:
    """The labels of a charpartition, each with what follows its colon."""
    entries: list[tuple[str, list[str]]] = []
    for piece in _split(text, ","):
        *label, body = _split(piece, ":")
        if len(label) > 1:
            raise PhyloError(f"{piece.strip()[:40]!r} has two colons. Put a comma between the parts")
        if label or not entries or not entries[-1][0]:
            entries += [("".join(label).strip(), [body])] * bool(piece.strip())
        else:  # Some programs put commas between the ranges of one part.
            entries[-1][1].append(body)
    return ((label, " ".join(bodies)) for label, bodies in entries)
