"""A known review, written in a random layout among distracting columns, comes back whole or is refused."""

import csv
import io
import random
from collections import Counter

from jointdta import v1
from tests.readers.reading import answer, counts, first, saved, second, workbook

AUTHORS = ["Amber", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse", "Hazel", "Ivy"]
TESTS = ["CT", "Smear, two slides", "tTG", "p16"]
COUNT_FORMS = [
    {"TP": "tp", "FP": "fp", "FN": "fn", "TN": "tn"},
    {"VP": "tp", "FP": "fp", "FN": "fn", "VN": "tn"},
    {"tpos": "tp", "fpos": "fp", "fneg": "fn", "tneg": "tn"},
    {"TP": "tp", "cases": "ill", "TN": "tn", "controls": "well"},
    {"Sensitivity": "sens", "Specificity": "spec", "Diseased": "ill", "Non-diseased": "well"},
]


def review(chance):
    """Each study's tables, by test. The first study has every test."""
    tests = chance.sample(TESTS, chance.choice([1, 2, 2]))
    studies = {}
    for author in chance.sample(AUTHORS, chance.randint(3, 8)):
        ill, well = chance.randint(15, 90), chance.randint(40, 300)
        own = tests if not studies or chance.random() < 0.8 else [chance.choice(tests)]
        positives = {test: (chance.randint(8, ill), chance.randint(0, 30)) for test in own}
        name = f"{author} {chance.randint(1995, 2020)}"
        studies[name] = {test: (tp, fp, ill - tp, well - fp) for test, (tp, fp) in positives.items()}
    return tests, studies


def count_cells(form, table, suffix=""):
    tp, fp, fn, tn = table or (1, 1, 1, 1)
    values = {"tp": tp, "fp": fp, "fn": fn, "tn": tn, "ill": tp + fn, "well": fp + tn}
    values |= {"sens": f"{100 * tp / (tp + fn):.1f}", "spec": f"{100 * tn / (fp + tn):.1f}"}
    return {heading + suffix: values[kind] if table else "" for heading, kind in form.items()}


def layout(chance, tests, studies):
    """Rows as dicts. A layout with `extra` also has rows for a threshold or subgroup that is not wanted."""
    form = chance.choice(COUNT_FORMS)
    naming = chance.choice(["Study", "paper", "Reference", "Quelle", "Author", "Estudio", None])
    test_heading = chance.choice(["Test", "Modality", "biomarker", "Index test", "what", "Method"])
    shape = chance.choice(["long", "long", "wide", "compared"]) if len(tests) > 1 else "long"
    extra = (
        chance.choice([None] * 6 + ["Threshold", "level", "Population", "who"]) if shape == "long" else None
    )
    distractions = chance.sample(
        ["Country", "D1", "Flow and timing", "Age", "Notes", "PPV"], chance.randint(0, 4)
    )
    rows = []
    for name, tables in studies.items():
        about = {naming: name} if naming else {"First author": name[:-5], "Year": name[-4:]}
        pools = {"Country": ["Peru", "Chad"], "Age": range(20, 70), "Notes": ["", "stage 1, 2, 3\nor 4"]}
        about |= {heading: chance.choice(pools.get(heading, ["Low", "High"])) for heading in distractions}
        if shape == "long":
            for test, (tp, fp, fn, tn) in tables.items():
                row = about | ({test_heading: test} if len(tests) > 1 else {})
                if "PPV" in row:
                    row["PPV"] = f"{tp / (tp + fp):.2f}"
                is_cutoff = extra in ("Threshold", "level")
                marks = [
                    {extra: mark} if extra else {} for mark in ((10, 20) if is_cutoff else ("Adults", "Old"))
                ]
                rows.append(row | marks[0] | count_cells(form, (tp, fp, fn, tn)))
                if extra and (name == next(iter(studies)) or chance.random() < 0.5):
                    other = (
                        (tp - 3, fp // 2, fn + 3, tn + fp - fp // 2)
                        if is_cutoff
                        else (tp // 2, fp // 2, fn // 2, 9)
                    )
                    rows.append(row | marks[1] | count_cells(form, other))
            continue
        row = dict(about)
        for slot, test in enumerate(tests if shape == "wide" else chance.sample(tests, 2), 1):
            row |= {f"test{slot}": test} if shape == "compared" else {}
            row |= count_cells(form, tables.get(test), f"_{test}" if shape == "wide" else str(slot))
        rows.append(row)
    chance.shuffle(rows) if chance.random() < 0.3 else None
    if serial := chance.choice([None, "ID", "No", "Study ID", "row"]):
        rows = [{serial: number} | row for number, row in enumerate(rows, 1)]
    headings = chance.sample(list(rows[0]), len(rows[0])) if chance.random() < 0.5 else list(rows[0])
    return [headings, *([row[heading] for heading in headings] for row in rows)], extra


def written(chance, rows):
    if chance.random() < 0.05:
        return saved(workbook(data=rows))
    text = io.StringIO()
    csv.writer(text, delimiter=chance.choice(",;\t")).writerows(rows)
    return text.getvalue()


def test_a_review_comes_back_or_is_refused(seeds=range(400)):
    outcomes = Counter()
    for seed in seeds:
        chance = random.Random(seed)
        tests, studies = review(chance)
        rows, extra = layout(chance, tests, studies)
        response = answer(written(chance, rows))
        outcomes[bool(extra), bool(response.problems)] += 1
        if response.problems:
            continue
        order = list(response.dataset.tests) if len(tests) > 1 else tests
        assert extra in (None, "Threshold") and sorted(order) == sorted(tests), (seed, rows)
        for study in response.dataset.studies if extra else ():
            lowest = [
                v1.Count.FromString(c.SerializeToString())
                for c in study.counts
                if c.results[0].threshold == 10
            ]
            del study.counts[:]
            study.counts.extend(lowest)
        expected = {name: {} for name in studies}
        for name, tables in studies.items():
            for test, table in tables.items():
                expected[name] |= (first, second)[order.index(test)](*table)
        assert counts(response.dataset) == expected, (seed, rows)
    # A reader that refused everything would pass the rest.
    assert outcomes[False, True] < outcomes[False, False] / 20 and outcomes[True, True], outcomes
