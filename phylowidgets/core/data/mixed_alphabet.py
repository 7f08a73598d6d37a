"""The alphabet of an alignment that holds several kinds of data, such as DNA genes beside proteins."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, frozen
from ..errors import PhyloError
from .alphabet import INVALID, Alphabet


@dataclass(frozen=True, repr=False)
class MixedAlphabet(Alphabet):
    """The symbols of its `members`, kept apart, so that the codes of a column tell which kind it is.

    The A of DNA and the A of protein are different states. Make one with `MixedAlphabet.of`.
    """

    members: tuple[Alphabet, ...] = field(kw_only=True)

    @staticmethod
    def of(alphabets: Sequence[Alphabet]) -> Alphabet:
        """The alphabet for columns of all of these: a mixed one, unless they are the same."""
        members = tuple(dict.fromkeys(member for each in alphabets for member in members_of(each)))
        if len(members) == 1:
            return members[0]
        return MixedAlphabet(
            "+".join(member.name for member in members),
            [state for member in members for state in member.states],
            tuple(pair for member in members for pair in member.ambiguities),
            [symbol for member in members for symbol in member.missing],
            members=members,
        )

    @property
    def is_numbered(self) -> bool:
        """Only a member can be."""
        return False

    @cached_property
    def masks(self) -> Floats:
        """(symbols, states): 1 where the symbol allows the state."""
        masks, first = np.zeros((len(self.symbols), self.n_states)), 0
        for member in self.members:
            masks[self.codes_of(member), first : first + member.n_states] = member.masks
            first += member.n_states
        masks[self.missing_code :] = 1.0
        return frozen(masks)

    def codes_of(self, other: Alphabet) -> Ints:
        """For each code of a member, or of a mixture of members, its code here."""
        position = {symbol: code for code, symbol in enumerate(_owned_symbols(self))}
        return np.array([position[symbol] for symbol in _owned_symbols(other)], dtype=np.uint8)

    def narrowed(self, codes: Ints) -> tuple[Ints, Alphabet]:
        """(taxa, sites) codes, in an alphabet of just the members that they use."""
        used = [member for member in self.members if np.isin(codes[0], self.codes_of(member)).any()]
        narrow, back = MixedAlphabet.of(used or [self]), np.full(len(self.symbols), INVALID, dtype=np.uint8)
        back[self.codes_of(narrow)] = np.arange(len(narrow.symbols))
        return back[codes], narrow

    def encode(self, sequence: str) -> Ints:
        """Refused: a letter alone does not tell its kind."""
        raise PhyloError(
            f"Read each kind of data in {self.name} on its own, and join them with pw.concatenate."
        )

    def _check(self) -> None:
        if len({member.width for member in self.members}) > 1 or len(self.symbols) > INVALID:
            raise PhyloError(
                f"{self.name} cannot share an alignment: their symbols differ in length, or are more than "
                f"{INVALID}. Analyse them one at a time."
            )


def members_of(alphabet: Alphabet) -> tuple[Alphabet, ...]:
    return alphabet.members if isinstance(alphabet, MixedAlphabet) else (alphabet,)


def _owned_symbols(alphabet: Alphabet) -> list[tuple[Alphabet, int]]:
    """For each code, the member that it belongs to and its code there."""
    owned = [(member, code) for member in members_of(alphabet) for code in range(len(member.symbols))]
    return sorted(owned, key=lambda pair: (pair[1] >= pair[0].n_states, pair[1] >= pair[0].missing_code))
