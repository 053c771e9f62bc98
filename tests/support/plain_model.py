"""Each design's log likelihood in plain Python, from the model's statement and with none of its code.

Counts are by pattern, test 1 first. Every value is up to a constant that depends on the counts alone.
"""

from itertools import product
from math import exp, lgamma, log, sqrt

SIGNS = "+-"
PAIRS = list(product(SIGNS, SIGNS))


def inverse_logit(x):
    return 1 / (1 + exp(-x))


def both_positive(a, b, psi):
    s = 1 + (psi - 1) * (a + b)
    return 2 * psi * a * b / (s + sqrt(s * s - 4 * psi * (psi - 1) * a * b))


def within_status(logit_a, logit_b, log_psi):
    a, b, psi = inverse_logit(logit_a), inverse_logit(logit_b), exp(log_psi)
    return {
        "++": both_positive(a, b, psi),
        "+-": both_positive(a, 1 - b, 1 / psi),
        "-+": both_positive(1 - a, b, 1 / psi),
        "--": both_positive(1 - a, 1 - b, psi),
    }


def binomial(successes, failures, p):
    return successes * log(p) + failures * log(1 - p)


def log_sum_exp(terms):
    largest = max(terms)
    return largest + log(sum(exp(term - largest) for term in terms))


def tables_with_margins(people, first, second, p):
    """By its both-positive count, the log multinomial probability of each 2 x 2 table with these margins."""
    found = {}
    for k in range(people + 1):
        table = {"++": k, "+-": first - k, "-+": second - k, "--": people - first - second + k}
        if min(table.values()) >= 0:
            found[k] = lgamma(people + 1) + sum(n * log(p[pair]) - lgamma(n + 1) for pair, n in table.items())
    return found


class PlainStudy:
    """One study at one point, with the gate G put first, then the other test X, then disease D."""

    def __init__(self, counts, effects, prevalence, gate=0, reference=None):
        tpr_g, tpr_x, fpr_g, fpr_x, log_psi_diseased, log_psi_free = effects
        if gate == 1:
            tpr_g, tpr_x, fpr_g, fpr_x = tpr_x, tpr_g, fpr_x, fpr_g
            counts = {pattern[1] + pattern[0] + pattern[2]: n for pattern, n in counts.items()}
        self.counts = counts
        self.reference = reference
        self.rate_g = {"+": inverse_logit(tpr_g), "-": inverse_logit(fpr_g)}
        self.rate_x = {"+": inverse_logit(tpr_x), "-": inverse_logit(fpr_x)}
        self.given = {
            "+": within_status(tpr_g, tpr_x, log_psi_diseased),
            "-": within_status(fpr_g, fpr_x, log_psi_free),
        }
        share = {"+": prevalence, "-": 1 - prevalence}
        self.p = {g + x + d: share[d] * self.given[d][g + x] for g, x in PAIRS for d in SIGNS}

    def n(self, *patterns):
        return sum(self.counts.get(pattern, 0) for pattern in patterns)

    def joint(self, d):
        return sum(self.n(g + x + d) * log(self.given[d][g + x]) for g, x in PAIRS)

    def binomial_g(self, d):
        return binomial(self.n("+." + d), self.n("-." + d), self.rate_g[d])

    def binomial_x(self, d):
        return binomial(self.n(".+" + d), self.n(".-" + d), self.rate_x[d])

    def verified(self, g, x):
        return sum(self.n(g + x + d) * log(self.p[g + x + d]) for d in SIGNS)

    def unverified(self, g, x):
        return self.n(g + x + ".") * log(self.p[g + x + "+"] + self.p[g + x + "-"])

    def composite(self, is_positive):
        return sum(
            self.n("." + x + standard)
            * log(sum(self.p[g + x + d] for g, d in PAIRS if is_positive(g, d) == (standard == "+")))
            for x, standard in PAIRS
        )

    def cross_classified(self):
        return self.joint("+") + self.joint("-")

    def marginal(self):
        return sum(self.binomial_g(d) + self.binomial_x(d) for d in SIGNS)

    def single_test(self):
        binomials = self.binomial_g if self.n("+.+", "-.+", "+.-", "-.-") else self.binomial_x
        return binomials("+") + binomials("-")

    def partly_cross_classified(self):
        joint, margins = "+-" if self.n("+++", "+-+", "-++", "--+") else "-+"
        return self.joint(joint) + self.binomial_g(margins) + self.binomial_x(margins)

    def random_subset(self):
        return self.cross_classified() + self.marginal()

    def marginal_with_overlap(self):
        return self.marginal() + binomial(
            self.n("++."), self.n("+-.", "-+.", "--."), self.p["+++"] + self.p["++-"]
        )

    def nonrandom_subset(self):
        seen = sum(self.n(cell) * log(self.p[cell]) for cell in ("+++", "+-+", "-++", "--+", "++-", "+--"))
        return seen + self.n("-.-") * log(self.p["-+-"] + self.p["---"])

    def nonrandom_subset_marginal(self):
        subset = 1 - self.p["-+-"] - self.p["---"]
        return (
            self.binomial_g("+")
            + self.binomial_g("-")
            + self.binomial_x("+")
            + binomial(self.n(".+-"), self.n(".--"), self.given["-"]["++"] / self.rate_g["-"])
            + binomial(self.n("++."), self.n("+-.", "-+.", "--."), (self.p["+++"] + self.p["++-"]) / subset)
        )

    def no_reference(self):
        return sum(self.unverified(g, x) for g, x in PAIRS)

    def check_negatives(self):
        return sum(self.unverified("+", x) + self.verified("-", x) for x in SIGNS)

    def check_negatives_composite(self):
        return self.composite(lambda g, d: g == "+" or d == "+")

    def check_positives(self):
        return sum(self.verified("+", x) + self.unverified("-", x) for x in SIGNS)

    def check_positives_composite(self):
        return self.composite(lambda g, d: g == "+" and d == "+")

    def discrepant_resolution(self):
        return sum(self.unverified(g, x) if g == x else self.verified(g, x) for g, x in PAIRS)

    def partial_verification(self):
        return sum(self.unverified(g, x) + self.verified(g, x) for g, x in PAIRS)

    def unseen(self, d):
        return tables_with_margins(
            self.n("+." + d, "-." + d), self.n("+." + d), self.n(".+" + d), self.given[d]
        )

    def paired_marginal(self):
        return sum(log_sum_exp(self.unseen(d).values()) for d in SIGNS)

    def paired_marginal_with_overlap(self):
        diseased, free, both = self.unseen("+"), self.unseen("-"), self.n("++.")
        return log_sum_exp([diseased[k] + free[both - k] for k in diseased if both - k in free])

    def imperfect_reference(self):
        """For joint rows, for one test, or for both tests' margins in the same people."""
        sensitivity, specificity = self.reference
        says = {"++": sensitivity, "-+": 1 - sensitivity, "+-": 1 - specificity, "--": specificity}
        q = {g + x + r: sum(self.p[g + x + d] * says[r + d] for d in SIGNS) for g, x in PAIRS for r in SIGNS}
        for sign, r in PAIRS:
            q[f"{sign}.{r}"] = q[f"{sign}+{r}"] + q[f"{sign}-{r}"]
            q[f".{sign}{r}"] = q[f"+{sign}{r}"] + q[f"-{sign}{r}"]
        total = sum(n * log(q[pattern]) for pattern, n in self.counts.items())
        for r in SIGNS:
            if self.n("+." + r, "-." + r):  # a person's reference result counts once, though in two tables
                total -= self.n(".+" + r, ".-" + r) * log(q["+." + r] + q["-." + r])
        return total


def log_likelihood(design, counts, effects, prevalence=0.5, gate=0, reference=None):
    """`effects`: logit TPR 1 and 2, logit FPR 1 and 2, and the log odds ratios. `reference`: its accuracy."""
    return getattr(PlainStudy(counts, effects, prevalence, gate, reference), design)()
