"""What a verdict on one of the paper's claims means, and how verdicts are counted."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

HOLDS = "holds"
MORE_DIGITS = "holds in high precision"
SLIP = "slip"  # false as printed, but with its evident correction no conclusion falls
FALSE = "does not hold"  # false as printed, and a conclusion falls with it
NOT_REPRODUCED = "not reproduced"  # our run does not show what a caption says; we saw no plot


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`rule` says in words what decides the verdict, with ε for the tolerance.

    `change` is a correction or a qualification. `at_stake` is the conclusion that rests on it.
    """

    id: str
    source: str
    claim: str
    verdict: str
    rule: str
    evidence: str
    change: str = ""
    at_stake: str = "The claim"

    @property
    def consequence(self) -> str:
        """Whether a conclusion falls with a false statement. It is empty for a true one."""
        outcomes = {SLIP: f"{self.at_stake} stands.", FALSE: f"{self.at_stake} falls."}
        return outcomes.get(self.verdict, "")


def verdict(as_printed: object, *, corrected: object = False) -> str:
    """`corrected` says whether the conclusion at stake holds after the evident correction."""
    if as_printed:
        return HOLDS
    return SLIP if corrected else FALSE


def tally(verdicts: Iterable[str]) -> list[tuple[int, str]]:
    """How many claims have each verdict, beside what the verdict means."""
    meanings = {
        HOLDS: "true as printed",
        MORE_DIGITS: "true only in high precision",
        SLIP: "false as printed, but no conclusion falls",
        FALSE: "false as printed, and a conclusion falls",
        NOT_REPRODUCED: "not reproduced, where we had only a plot's caption",
    }
    counts = Counter(verdicts)
    return [(counts[word], meaning) for word, meaning in meanings.items()]
