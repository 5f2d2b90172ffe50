"""The one tally of what was wrong with a file, and was worked round."""


class Damage:
    """Gathers a sentence for each kind of damage, however often that kind is met.

    Examples
    --------
    >>> damage = Damage()
    >>> for line in (7, 90):
    ...     damage.add("Rows that are too short were left out", example=f"line {line}")
    >>> damage.note("The file is cut short.")
    >>> damage.sentences()
    ['Rows that are too short were left out: 2 (first: line 7).', 'The file is cut short.']
    """

    def __init__(self) -> None:
        self._counted: dict[str, tuple[int, str]] = {}
        self._notes: list[str] = []

    def add(self, what: str, count: int = 1, example: str = "") -> None:
        """Count cases of ``what``, a phrase in the plural, and keep the first example."""
        if count:
            before, first = self._counted.get(what, (0, example))
            self._counted[what] = before + int(count), first

    def note(self, sentence: str) -> None:
        """Record damage that needs no count."""
        if sentence not in self._notes:
            self._notes.append(sentence)

    def sentences(self) -> list[str]:
        """Say what was found."""
        counted = [
            f"{what}: {count:,} (first: {first})." if first else f"{what}: {count:,}."
            for what, (count, first) in self._counted.items()
        ]
        return counted + self._notes

    def __bool__(self) -> bool:
        return bool(self._counted or self._notes)
