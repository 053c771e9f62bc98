"""What each further fit does to the main fit's conclusions."""

from collections.abc import Iterator, Sequence

from jointdta import v1
from jointdta.domain.quantities import Form, Measure, Quantity
from jointdta.domain.text import count, count_studies, listed
from jointdta.publish import cautions, numbers
from jointdta.publish.report.network import some
from jointdta.publish.report.sentences import Paragraph, Sentences, compared, joined, median, say
from jointdta.publish.table import Figure, Figures, Shown
from jointdta.publish.tables import related
from jointdta.publish.tables.network import is_network

_KINDS = {
    v1.RELATED_KIND_EXCLUSION: "Leaving out chosen studies",
    v1.RELATED_KIND_LEAVE_ONE_OUT: "Leaving out each study in turn",
    v1.RELATED_KIND_PRIOR: "Other priors",
    v1.RELATED_KIND_MODEL: "Other models",
    v1.RELATED_KIND_SUBGROUP: "Each subgroup alone",
}
_MOST_DESCRIBED = 4  # of each kind; the tables have them all
# A probability's conclusion changes if it moves far, or moves across 0.05 or 0.95 by more than a little.
_FAR, _LITTLE, _LIKELY = 0.25, 0.05, 0.95
_SERIOUS = ("not_identified", "test_not_informed", "worse_than_chance")


def _side(figure: Figure) -> str:
    """Where a difference's interval lies."""
    lower, upper = figure.interval or (0, 0)
    return "lies above zero" if lower > 0 else "lies below zero" if upper < 0 else "includes zero"


def _changes_conclusion(quantity: Quantity, main: Figure, own: Figure) -> bool:
    if not (main.informed and own.informed):
        return False
    if quantity.form == Form.DIFFERENCE:
        return _side(main) != _side(own)
    if quantity.form == Form.PROBABILITY:
        settled = {(value > _LIKELY) - (value < 1 - _LIKELY) for value in (main.value, own.value)}
        return abs(own.value - main.value) >= (_LITTLE if len(settled) > 1 else _FAR)
    return quantity.measure != Measure.ODDS_RATIO and not main.covers(own.value)


def _is_headline(quantity: Quantity, result: v1.FitResult) -> bool:
    """The differences, and the probability of being better on both. A network has too many to list."""
    return not is_network(result) and (
        quantity.form == Form.DIFFERENCE or quantity.measure == Measure.ACCURACY
    )


def _move(what: str, main: Shown | None, own: Shown | None) -> Sentences:
    return say("{} is still {}", what, own) if main == own else say("{} goes from {} to {}", what, main, own)


class _Refit:
    def __init__(self, result: v1.FitResult, fit: v1.RelatedFit, main: Figures) -> None:
        self.fit, self._main, self._result = fit, main, result
        self.figures = {q: figure for q, figure in related.figures(result, fit).items() if q in main}
        self.changed = [q for q, own in self.figures.items() if _changes_conclusion(q, main[q], own)]
        self.new_codes = [
            code
            for code in _SERIOUS
            if any(code in own.warnings and code not in main[q].warnings for q, own in self.figures.items())
        ]

    @property
    def matters(self) -> bool:
        return bool(self.changed or self.new_codes)

    def account(self) -> Sentences:
        """The headline figures, always, and the rest where they change."""
        wanted = [
            quantity
            for quantity in self.figures
            if quantity in self.changed or _is_headline(quantity, self._result)
        ]
        # Under another model, the paragraph on dependence has given the combined rules' figures.
        rules = [q for q in wanted if q.rule and self.fit.kind == v1.RELATED_KIND_MODEL]
        clauses = [self._clause(quantity) for quantity in wanted if quantity not in rules]
        if rules:
            moved = say("the combined rules have {} outside the main intervals", count(len(rules), "figure"))
            clauses.insert(0, moved)
        if self.new_codes:  # A network's clauses may be cut short, and this one must not be.
            at = 0 if is_network(self._result) else len(clauses)
            clauses.insert(at, say("some figures become {}", listed(self.new_codes)))
        opening = f"In the refit “{self.fit.label}” ({count_studies(self.fit.study_count)})"
        return say("{}, {}. ", opening, some(clauses, self._result))

    def _clause(self, quantity: Quantity) -> Sentences:
        main, own, what = self._main[quantity], self.figures[quantity], quantity.phrase(self._result.tests)
        if quantity.form == Form.DIFFERENCE:
            now = "now" if quantity in self.changed else "still"
            return say("{} is {}, which {} {}", what, compared(quantity, own), now, _side(own))
        if quantity.form == Form.PROBABILITY:
            return _move(what, compared(quantity, main), compared(quantity, own))
        ends = median(main), median(own)
        if quantity.measure == Measure.AREA_UNDER_CURVE:
            what = f"the area under the curve of {quantity.subject(self._result.tests)}"
            ends = median(main, numbers.proportion), median(own, numbers.proportion)
        return say("{} goes from {} to {}, outside the main interval", what, *ends)


def _topics(refits: Sequence[_Refit]) -> str | None:
    """What the changed conclusions are about."""
    topics = dict.fromkeys(
        "which test is better" if q.is_comparison else "the combined rules" if q.rule else "a test's accuracy"
        for refit in refits
        for q in refit.changed
    )
    only = len(topics) == 1 and not any(refit.new_codes for refit in refits)
    return f"{'only ' if only else ''}{listed(topics)}" if topics else None


def robustness(result: v1.FitResult, main: Figures) -> Iterator[Paragraph]:
    refits = [_Refit(result, fit, main) for fit in result.related if not fit.failure]
    said: Sentences = []
    if mattering := [f"“{refit.fit.label}”" for refit in refits if refit.matters]:
        noun = "refits" if len(mattering) > 1 else "refit"
        said = say("The conclusions change in the {} {}. ", noun, listed(mattering, 6))
        said += say("That concerns {}. ", _topics(refits))
    elif refits:
        said = say("No conclusion changes in {}. ", count(len(refits), "further fit"))
    yield "How robust this is", said + say("{}", " ".join(cautions.related_alerts(result)) or None)
    for kind, heading in _KINDS.items():
        own = sorted((refit for refit in refits if refit.fit.kind == kind), key=lambda r: not r.matters)
        many = kind == v1.RELATED_KIND_LEAVE_ONE_OUT or len(own) > _MOST_DESCRIBED
        described = [refit for refit in own if refit.matters or not many][:_MOST_DESCRIBED]
        said = [part for refit in described for part in refit.account()]
        yield heading, said + (_ranges(result, own) if many else []) + _largest_change(result, own, main)


def _ranges(result: v1.FitResult, refits: Sequence[_Refit]) -> Sentences:
    clauses = []
    for quantity in dict.fromkeys(quantity for refit in refits for quantity in refit.figures):
        if _is_headline(quantity, result):
            figures = [f for refit in refits if (f := refit.figures.get(quantity)) and f.informed]
            ends = [compared(quantity, end(figures, key=lambda f: f.value)) for end in (min, max) if figures]
            clauses += [say("{} runs from {} to {}", quantity.phrase(result.tests), *ends)] if ends else []
    changed = sum(refit.matters for refit in refits)
    verb = "change" if changed > 1 else "changes"
    opening = f"Of {count(len(refits), 'refit')}, {changed or 'none'} {verb} a conclusion"
    return say("{}. ", joined([say("{}", opening), *clauses], "; ", "; and ")) if refits else []


def _largest_change(result: v1.FitResult, refits: Sequence[_Refit], main: Figures) -> Sentences:
    moves = [
        (abs(figure.value - main[quantity].value), refit.fit.label, quantity, figure)
        for refit in refits
        for quantity, figure in refit.figures.items()
        if (quantity.is_accuracy or quantity.rule) and figure.informed and main[quantity].informed
    ]
    if not moves:
        return []
    _, label, quantity, figure = max(moves, key=lambda move: move[0])
    return say(
        "The largest change in a sensitivity or specificity is in “{}”: {}.",
        label,
        _move(quantity.phrase(result.tests), median(main[quantity]), median(figure)),
    )
