"""Collects a reading's problems and warnings, so that the user hears of them all at once."""

from collections import Counter
from collections.abc import Sequence
from typing import NoReturn

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.readers.text import shorten, tidy

MAX_PROBLEMS = 100
MAX_WARNINGS_PER_CODE = 25
MAX_CHOICES = 100
_LONGEST = 3_000


class Place(str):
    """Such as "row 5, column FN", with the same for a program to read."""

    number: int = 0
    letters: Sequence[str] = ()
    cells: Sequence[str] = ()
    sheet: str = ""


class ReadingLog:
    def __init__(self, source: str = "", field: str = "") -> None:
        self.source = shorten(tidy(source), 200)
        """The file's name, which begins every problem's message."""
        self.reading = v1.SheetReading()
        self._field = field
        self._problems: list[v1.Problem] = []
        self._warnings: list[v1.Warning] = []
        self._codes: Counter[str] = Counter()

    def problem(
        self,
        cause: str,
        place: str = "",
        study: str = "",
        field: str = "",
        choices: Sequence[v1.ReadingChoice] = (),
        more: Sequence[v1.ReadingChoice] = (),
    ) -> None:
        """Note a reason to refuse the file. Its message ends with `choices`; `more` are only for menus."""
        spot = self.reading.places.add()
        if len(self._problems) == MAX_PROBLEMS:
            message = f"{self.source}: there are more problems than these {MAX_PROBLEMS}."
            raise InvalidInput([*self._problems, v1.Problem(field=self._field, message=message)])
        if isinstance(place, Place):
            spot.row, spot.sheet = place.number, place.sheet
            spot.columns[:], spot.cells[:] = place.letters, map(shorten, place.cells)
        for offer in (*choices, *more):
            if len(self.reading.choices) < MAX_CHOICES and offer not in self.reading.choices:
                self.reading.choices.append(offer)
        study = shorten(study, 200)
        where = ", ".join(filter(None, [self.source, place, study and f"study {study}"]))
        # No full stop follows the flags, since it would be copied with them.
        offers = [f"{offer.label}: {offer.flags}" for offer in choices]
        offers[1:] = [f" Or {offer[0].lower()}{offer[1:]}" for offer in offers[1:]]
        message = " ".join([f"{where}:", shorten(cause, _LONGEST), *offers])
        self._problems.append(v1.Problem(study=study, field=field or self._field, message=message))

    def refuse(
        self,
        cause: str,
        place: str = "",
        field: str = "",
        choices: Sequence[v1.ReadingChoice] = (),
        more: Sequence[v1.ReadingChoice] = (),
    ) -> NoReturn:
        """Note a problem past which nothing can be read, and stop."""
        self.problem(cause, place, "", field, choices, more)
        raise InvalidInput(self._problems)

    @property
    def refused(self) -> bool:
        return bool(self._problems)

    def stop_if_refused(self) -> None:
        if self._problems:
            raise InvalidInput(self._problems)

    def warn(self, code: str, message: str, study: str = "") -> None:
        if any(said.message == message for said in self._warnings):
            return
        self._codes[code] += 1
        if self._codes[code] <= MAX_WARNINGS_PER_CODE:
            self._warnings.append(v1.Warning(code=code, message=shorten(message, _LONGEST), study=study))

    def warnings(self) -> list[v1.Warning]:
        many = {code: count for code, count in self._codes.items() if count > MAX_WARNINGS_PER_CODE}
        message = "The warning {} applies in {} places; the first are shown."
        return self._warnings + [
            v1.Warning(code=code, message=message.format(code, many[code])) for code in many
        ]
