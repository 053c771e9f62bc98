"""The data and starting points of stan/thresholds.stan, and the data of its plain twin."""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from jointdta.assembly.curve_centring import Terms, centring
from jointdta.domain.cuts import reporting
from jointdta.domain.effects import Status
from jointdta.engines.interface import StanValues
from jointdta.model.curves import Curve, CurveModel
from jointdta.resources import STAN


@dataclass(frozen=True)
class AssembledCurves:
    program: str
    data: dict[str, Any]
    standardised = True
    brisk_metric = None

    def starting_point(self, rng: np.random.Generator) -> StanValues:
        """Every parameter is about standard normal. The means and sds start more widely spread."""
        data = self.data
        return {
            "mean_raw": 1.5 * rng.standard_normal((data["T"], 4 + data["box_cox"])),
            "spread_raw": rng.standard_normal((data["T"], 10)),
            "effect_raw": 0.5 * rng.standard_normal((data["N"], 4)),
        }


def curves_program(plain: bool = False) -> str:
    return (STAN / ("thresholds_plain.stan" if plain else "thresholds.stan")).read_text("utf-8")


def _shared_data(model: CurveModel) -> dict[str, Any]:
    means, sds, correlation = model.priors_in_force()
    before = list(accumulate((len(curve.series) for curve in model.curves), initial=0))
    return {
        "T": len(model.curves),
        "N": before[-1],
        "first_series": [number + 1 for number in before[:-1]],
        "last_series": before[1:],
        "box_cox": int(model.is_box_cox),
        "mu_prior_mean": means.normal.mean,
        "mu_prior_sd": means.normal.sd,
        "tau_prior_scale": sds.half_normal_scale,
        "lkj_shape": correlation.lkj_shape,
    }


def _terms(curve: Curve, prior_only: bool) -> Terms:
    level = {threshold: position for position, threshold in enumerate(curve.reported)}
    cuts, gaps = [], []
    for series, own in enumerate(() if prior_only else curve.series.values()):
        for column, status in enumerate(Status):
            if not (kept := reporting(own, status, curve.sign)):
                continue
            levels = [level[cut.threshold] for cut in kept]
            positive = [kept[0].total(status), *(cut.positive(status) for cut in kept), 0]
            between = [more - fewer for more, fewer in pairwise(positive)]
            sides = zip(levels, pairwise(between), strict=True)
            cuts += [
                (series, column, at, above, above + below) for at, (below, above) in sides if above + below
            ]
            spans = zip(pairwise(levels), between[1:-1], strict=True)
            gaps += [(series, column, *ends, people) for ends, people in spans if people]
    x = np.array([curve.x(threshold) for threshold in level])
    return Terms(
        len(curve.series), x, curve.sign, *(np.array(each, int).reshape(-1, 5).T for each in (cuts, gaps))
    )


def assemble_curves(model: CurveModel) -> AssembledCurves:
    data = _shared_data(model)
    terms = [_terms(curve, model.spec.prior_only) for curve in model.curves]
    before = [0, *data["last_series"]]
    levels = list(accumulate((len(own.level) for own in terms), initial=0))
    share = np.zeros((2 * data["box_cox"], data["N"], levels[-1]))
    parts = []
    for test, own in enumerate(terms):
        series, level = before[test] + 1, levels[test] + 1
        centred = centring(own, data)
        share[:, before[test] : before[test + 1], levels[test] : levels[test + 1]] = centred.pop(
            "anchor_share"
        )
        parts.append(
            {
                "level": own.level,
                "level_test": np.full(len(own.level), test + 1),
                "level_sign": np.full(len(own.level), own.sign),
                "cut_group": series + own.cuts[0] + data["N"] * own.cuts[1],
                "cut_level": level + own.cuts[2],
                "just_positive": own.cuts[3],
                "either_side": own.cuts[4],
                "gap_group": series + own.gaps[0] + data["N"] * own.gaps[1],
                "gap_from": level + own.gaps[2],
                "gap_to": level + own.gaps[3],
                "within_gap": own.gaps[4],
                **centred,
            }
        )
    data |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    data |= {"n_levels": levels[-1], "n_cuts": len(data["cut_group"]), "n_gaps": len(data["gap_group"])}
    return AssembledCurves(curves_program(), data | {"anchor_share": share.reshape(-1, levels[-1])})


def plain_data(model: CurveModel) -> dict[str, Any]:
    series = [
        (test, curve, own) for test, curve in enumerate(model.curves, 1) for own in curve.series.values()
    ]
    rows = []
    for number, (test, curve, own) in enumerate(() if model.spec.prior_only else series, 1):
        for column, status in enumerate(Status, 1):
            kept = reporting(own, status, curve.sign)
            for before, cut in pairwise([None, *kept]):
                assert cut is not None
                people = before.positive(status) if before else cut.total(status)
                x = curve.sign * curve.x(cut.threshold)
                rows.append((test, number, column, x, int(before is None), people, cut.positive(status)))
    names = ("test", "series", "status", "scaled_threshold", "is_first", "people", "positive")
    return _shared_data(model) | {
        "direction": [curve.sign for curve in model.curves],
        "R": len(rows),
        **{name: [row[at] for row in rows] for at, name in enumerate(names)},
    }
