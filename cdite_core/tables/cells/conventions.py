"""Settle a file's decimal mark and date order from the columns that leave no doubt."""

from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Convention(Generic[T]):
    """One choice, such as the decimal mark, that a file usually makes for all its columns."""

    given: T | None
    # For each column: what it proves, or else a value of it that can be read both ways.
    evidence: dict[str, tuple[T | None, str | None]]
    fallback: T | None = None

    @property
    def proven(self) -> set[T]:
        return {proof for proof, _ in self.evidence.values() if proof is not None}

    @property
    def overall(self) -> T | None:
        if self.given is not None:
            return self.given
        proven = self.proven
        if not proven:
            return self.fallback
        return proven.pop() if len(proven) == 1 else None

    def of(self, column: str) -> tuple[T | None, str | None]:
        """The choice for one column, and a value that it leaves in doubt, if any."""
        proof, unclear = self.evidence.get(column, (None, None))
        if self.given is None and proof is not None:
            return proof, None
        return self.overall, unclear if self.overall is None else None
