"""Collects a reading's problems and warnings, so that the user hears of them all at once."""

from collections import Counter
from typing import NoReturn

from jointdta import v1
from jointdta.errors import InvalidInput
from jointdta.readers.text import shorten, tidy

MAX_PROBLEMS = 100
MAX_WARNINGS_PER_CODE = 25


class ReadingLog:
    def __init__(self, source: str, field: str) -> None:
        self.source = shorten(tidy(source), 200)
        """The file's name, which begins every problem's message."""
        self._field = field
        self._problems: list[v1.Problem] = []
        self._warnings: list[v1.Warning] = []
        self._codes: Counter[str] = Counter()

    def problem(self, cause: str, place: str = "", study: str = "", field: str = "") -> None:
        """Note a reason to refuse the file. `place` is such as "row 5, column FN"."""
        if len(self._problems) == MAX_PROBLEMS:
            message = f"{self.source}: there are more problems than these {MAX_PROBLEMS}."
            raise InvalidInput([*self._problems, v1.Problem(field=self._field, message=message)])
        where = ", ".join(filter(None, [self.source, place, study and f"study {shorten(study, 200)}"]))
        self._problems.append(
            v1.Problem(study=shorten(study, 200), field=field or self._field, message=f"{where}: {cause}")
        )

    def refuse(self, cause: str, place: str = "", field: str = "") -> NoReturn:
        """Note a problem past which nothing can be read, and stop."""
        self.problem(cause, place, field=field)
        raise InvalidInput(self._problems)

    @property
    def refused(self) -> bool:
        return bool(self._problems)

    def stop_if_refused(self) -> None:
        if self._problems:
            raise InvalidInput(self._problems)

    def warn(self, code: str, message: str, study: str = "") -> None:
        self._codes[code] += 1
        if self._codes[code] <= MAX_WARNINGS_PER_CODE:
            self._warnings.append(v1.Warning(code=code, message=message, study=study))

    def warnings(self) -> list[v1.Warning]:
        return self._warnings + [
            v1.Warning(
                code=code, message=f"The warning {code} applies in {count} places; the first are shown."
            )
            for code, count in self._codes.items()
            if count > MAX_WARNINGS_PER_CODE
        ]
