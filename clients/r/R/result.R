#' The result of a fit
#'
#' Look at `fit$converged` and `fit$warnings` first. `summary(fit, "part")` and `fit$part` give any of
#' the data frames below. Intervals are 95% and equal-tailed. A `warnings` column has the codes of
#' the warnings that belong beside that row. A part has no rows when the fit did not ask for it.
#'
#' Beside a figure's `name` are its label, `quantity`, and what it is: `measure`, `tests`, `rule`, `status`,
#' `form` and `thresholds`. For a comparison, `direct_study_count` says how many of the studies evaluate both tests.
#'
#' | Part | Holds |
#' |---|---|
#' | `estimates` | Summary sensitivities, specificities, odds ratios, combined rules and differences. |
#' | `probabilities` | The probabilities that test 1 beats test 2. |
#' | `between_study` | Between-study standard deviations and correlations. |
#' | `predictions` | Prediction intervals for a new study. |
#' | `studies`, `study_estimates`, `observed` | Each study's design and size; its modelled values; what it saw directly. |
#' | `decision_figures` | Likelihood ratios and, at each prevalence, predictive values and outcomes per 1,000. |
#' | `pairs`, `consistency`, `rankings`, `strategies` | In a network: each pair's studies; direct and indirect differences; rank probabilities; which strategy beats which. |
#' | `curves`, `curve_points`, `best_thresholds`, `curve_parameters` | With several thresholds: each test's direction and range; its whole curves; its best thresholds; its parameters. |
#' | `pooled_prevalence` | Where the studies' prevalences are pooled: the typical one, and their spread. |
#' | `design_parameters` | Such as an imperfect reference's accuracy. |
#' | `covariate_summaries`, `covariate_contrasts` | A meta-regression's estimates at chosen values; its slopes and differences. |
#' | `comparison`, `subgroups`, `exclusions`, `leave_one_out`, `prior_sensitivity` | The estimates of further fits, after those of the main one. |
#' | `subgroup_contrasts` | Each subgroup's estimates minus those of its covariate's first, the `baseline`. |
#' | `related`, `related_probabilities`, `related_between_study`, `related_warnings` | Each further fit's diagnostics or failure, and the rest of its result. |
#' | `study_checks`, `model_comparison` | The model checks. |
#' | `warnings`, `diagnostics`, `priors` | The warnings; R-hat, ESS and divergences; every prior in force. |
#'
#' A fit also has `id`, `tests`, `model`, `provenance` (seed, engine and versions), `dataset`, and
#' `spec`, which repeats the fit when given to [jdta_fit()] as the data. It can be saved with
#' [saveRDS()]. Its draws and files stay on the server: see [jdta_draws()] and [jdta_export()].
#'
#' @param object,x A fit.
#' @param part The name of one of the data frames.
#' @param digits The decimal places to print.
#' @param ... Unused.
#' @return `summary()` and `as.data.frame()` return a data frame; by default one with the columns
#'   `name`, `median`, `lower`, `upper`, `rhat`, `ess_bulk`, `ess_tail`, `mcse`, `study_count` and
#'   `warnings`, and then those that say what the figure is.
#' @examplesIf nzchar(Sys.getenv("JOINTDTA_SERVER"))
#' fit <- jdta_fit(ultrasound, seed = 1, prevalences = 0.01)
#' summary(fit)
#' subset(summary(fit, "decision_figures"), strategy == "all_positive")
#' @export
summary.jdta_fit <- function(object, part = "estimates", ...) {
  parts <- names(Filter(is.data.frame, unclass(object)))
  object[[check_choice(check_string(part, "part"), parts, "part")]]
}

#' @export
as.data.frame.jdta_fit <- function(x, ...) x$estimates

new_fit <- function(result, id, server) {
  spec <- result$provenance$spec
  provenance <- result$provenance[setdiff(names(result$provenance), c("spec", "priors"))]
  fit <- c(
    list(
      converged = result$diagnostics$converged,
      warnings = to_frame("Warning", result$warnings),
      diagnostics = to_frame("Diagnostics", list(result$diagnostics)),
      tests = result$tests,
      model = result$model
    ),
    lapply(main_parts(result), mark, fit_codes(result, spec)),
    lapply(network_parts(result$network), mark, fit_codes(result, spec)),
    lapply(curve_parts(result$curves), mark, fit_codes(result, spec)),
    list(curves = to_frame("Curve", result$curves)),
    list(pairs = to_frame("TestPair", result$network$pairs)),
    list(studies = to_frame("StudyResult", result$studies), observed = observed_frame(result$studies)),
    related_parts(result, spec),
    list(
      priors = priors_frame(result$provenance$priors),
      provenance = c(spec[c("seed", "engine")], provenance),
      spec = structure(spec, class = "jdta_spec"),
      dataset = new_dataset(spec$dataset),
      id = id,
      server = without_token(server, id)
    )
  )
  warn_each(fit$warnings)
  # The fit's own warnings sum up what the sampler said of its further fits.
  further <- fit$related_warnings[!fit$related_warnings$code %in% c("not_converged", "divergences"), ]
  further$message <- sprintf("%s: %s", further$label, further$message)
  warn_each(further)
  structure(fit, class = "jdta_fit")
}

# The codes that every figure of a fit carries, beside its own.
fit_codes <- function(fit, spec) {
  if (nzchar(fit[["failure"]] %||% "")) {
    return("failed")
  }
  c(if (!fit$diagnostics$converged) "not_converged", if (spec$prior_only) "prior_only")
}

mark <- function(frame, codes) {
  own <- strsplit(frame$warnings %||% rep("", nrow(frame)), "; ", fixed = TRUE)
  frame$warnings <- vapply(own, function(each) paste(union(codes, each), collapse = "; "), "")
  frame
}

main_parts <- function(result) {
  modelled <- gather(result$studies, "estimates")
  figures <- result$decision_figures
  list(
    estimates = to_frame("Estimate", result$estimates),
    probabilities = to_frame("Probability", result$probabilities),
    between_study = to_frame("Estimate", result$between_study),
    predictions = to_frame("Interval", result$predictions),
    pooled_prevalence = to_frame("Estimate", result$pooled_prevalence),
    design_parameters = to_frame("Estimate", result$design_parameters),
    study_estimates = to_frame("Interval", modelled$records, study = pluck(result$studies, "id")[modelled$owner]),
    decision_figures = cbind(to_frame("DecisionFigure", figures), to_frame("Interval", lapply(figures, `[[`, "value"))),
    covariate_summaries = covariate_frame(result$covariate_effects, "summaries"),
    covariate_contrasts = covariate_frame(result$covariate_effects, "contrasts"),
    study_checks = to_frame("StudyCheck", result$checks$studies),
    model_comparison = to_frame("ModelComparison", Filter(length, list(result$checks$comparison)))
  )
}

network_parts <- function(network) {
  kinds <- c("direct", "indirect", "network")
  checks <- to_frame("Consistency", rep(network$consistency, each = 3))
  differences <- unlist(lapply(network$consistency, `[`, kinds), recursive = FALSE)
  shares <- lapply(network$rankings, `[[`, "probabilities")
  rankings <- to_frame(
    "Ranking", rep(network$rankings, lengths(shares)),
    rank = sequence(lengths(shares)), probability = as.double(unlist(shares))
  )
  list(
    consistency = to_frame("Interval", differences, evidence = rep_len(kinds, nrow(checks)), p = checks$p, flagged = checks$flagged),
    rankings = rankings[names(rankings) != "probabilities"],
    strategies = to_frame("Strategy", network$strategies)
  )
}

covariate_frame <- function(effects, field) {
  summaries <- gather(effects, field)
  estimates <- gather(summaries$records, "estimates")
  to_frame(
    "Estimate", estimates$records,
    covariate = pluck(effects, "covariate")[summaries$owner][estimates$owner],
    label = pluck(summaries$records, "label")[estimates$owner]
  )
}

observed_frame <- function(studies) {
  seen <- gather(studies, "observed")
  frame <- to_frame("Observation", seen$records, study = pluck(studies, "id")[seen$owner])
  frame[union(c("study", "name", "value"), names(frame))]
}

related_parts <- function(result, spec) {
  fits <- result$related
  by_fit <- function(type, field, fits) {
    frames <- lapply(fits, function(fit) {
      # A fit that failed keeps one row, with no figures, so that it is not overlooked.
      failed <- nzchar(fit[["failure"]] %||% "")
      records <- if (failed) list(list(name = "")) else fit[[field]]
      labels <- list(label = fit$label, converged = isTRUE(fit$diagnostics$converged))
      mark(do.call(to_frame, c(list(type, records), lapply(labels, rep, length(records)))), fit_codes(fit, spec))
    })
    do.call(rbind, c(list(to_frame(type, list(), label = character(), converged = logical())), frames))
  }
  beside_main <- function(kind, label = "main") {
    chosen <- fits[pluck(fits, "kind") == kind]
    by_fit("Estimate", "estimates", if (length(chosen) > 0) c(list(c(result, label = label)), chosen))
  }
  diagnostics <- to_frame("Diagnostics", lapply(fits, `[[`, "diagnostics"))
  diagnostics$converged <- diagnostics$converged %in% TRUE
  said <- gather(fits, "warnings")
  codes <- vapply(fits, function(fit) paste(unique(pluck(fit$warnings, "code")), collapse = "; "), "")
  contrasts <- by_fit("Interval", "contrasts", contrasting(fits))
  contrasts$baseline <- pluck(fits, "baseline")[gather(fits, "contrasts")$owner]
  list(
    related = cbind(to_frame("RelatedFit", fits), diagnostics, warnings = codes),
    comparison = beside_main("model", result$model),
    subgroups = beside_main("subgroup"),
    subgroup_contrasts = contrasts,
    exclusions = beside_main("exclusion"),
    leave_one_out = beside_main("leave_one_out"),
    prior_sensitivity = beside_main("prior"),
    related_probabilities = by_fit("Probability", "probabilities", fits),
    related_between_study = by_fit("Estimate", "between_study", fits),
    related_warnings = to_frame("Warning", said$records, label = pluck(fits, "label")[said$owner])
  )
}

# The subgroups that have contrasts. Those have converged only if their baseline has too.
contrasting <- function(fits) {
  sound <- pluck(Filter(function(fit) isTRUE(fit$diagnostics$converged), fits), "label")
  lapply(Filter(function(fit) length(fit$contrasts) > 0, fits), function(fit) {
    fit$diagnostics$converged <- all(c(fit$label, fit$baseline) %in% sound)
    fit
  })
}

priors_frame <- function(priors) {
  kinds <- c(normal = "normal", interval = "interval", half_normal = "half_normal_scale", lkj = "lkj_shape")
  scalars <- to_frame("Prior", priors)
  cbind(
    scalars["parameter"],
    distribution = vapply(priors, function(prior) names(kinds)[lengths(prior[kinds]) > 0][1], ""),
    to_frame("Normal", lapply(priors, `[[`, "normal")),
    to_frame("Range", lapply(priors, `[[`, "interval")),
    scale = scalars$half_normal_scale,
    shape = scalars$lkj_shape
  )
}
