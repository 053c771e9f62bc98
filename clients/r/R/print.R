#' @rdname summary.jdta_fit
#' @export
print.jdta_fit <- function(x, digits = 3, ...) {
  writeLines(strwrap(alerts(x)))
  model <- if (NROW(x$curves) > 0) "multiple-threshold" else if (length(x$tests) == 1) "bivariate" else x$model
  cat("Meta-analysis of ", and_list(x$tests), ": ", count_studies(nrow(x$studies)), ", ", model, " model\n", sep = "")
  if (NROW(x$curves) > 0) writeLines(describe_curves(x))
  if (x$converged) cat("Converged (", diagnosis(x$diagnostics), ")\n", sep = "")
  origin <- x$provenance
  cat("Engine: ", origin$engine, " (", origin$engine_version, "), seed ", origin$seed, "\n", sep = "")
  print_warnings(x$warnings)

  show <- function(title, figures, ...) print_figures(title, figures, digits, ...)
  unidentified <- function(figures) grepl("not_identified", figures$warnings, fixed = TRUE)
  if (any(unidentified(x$estimates))) {
    ratios <- x$decision_figures[x$decision_figures$form %in% "ratio", ]
    show("The data identify these ratios, though not every summary:", ratios[!unidentified(ratios), ])
  }
  summaries <- x$covariate_summaries
  for (covariate in unique(summaries$covariate)) {
    figures <- summaries[summaries$covariate == covariate & summaries$name %in% accuracy_names(x), ]
    show(paste0("By ", covariate, ":"), figures, paste0(figures$label, ": ", quantity_labels(figures)))
  }
  brief <- NROW(x$pairs) > 6 # A large network's pairs would run to hundreds of lines.
  show(adjustment(x), x$estimates[!brief | x$estimates$name %in% accuracy_names(x), ])
  if (!brief) show(NULL, x$probabilities)
  best <- x$best_thresholds[x$best_thresholds$measure == "best_threshold", ]
  by <- sprintf("net benefit at prevalence %g, cost ratio %g", best$prevalence, best$cost_ratio)
  show(NULL, best, paste0(quantity_labels(best), ", by ", ifelse(is.na(best$prevalence), "Youden's index", by)))
  show("The studies' prevalences are pooled:", x$pooled_prevalence)
  prevalences <- x$study_estimates[x$study_estimates$name == "prevalence", ]
  show("Modelled prevalence, in the studies that need one:", prevalences, prevalences$study)

  further <- c(
    if (brief) c("estimates", "probabilities"), "pairs", "consistency", "rankings", "strategies", "curve_points", "best_thresholds",
    "design_parameters", "covariate_summaries", "covariate_contrasts", "comparison", "subgroups", "subgroup_contrasts",
    "exclusions", "leave_one_out", "prior_sensitivity", "study_checks", "model_comparison"
  )
  further <- Filter(function(part) NROW(x[[part]]) > 0, further)
  if (length(further) > 0) {
    cat("\n")
    writeLines(strwrap(paste0("See also summary(fit, part) for ", and_list(further), ".")))
  }
  invisible(x)
}

#' @export
print.jdta_spec <- function(x, ...) {
  cat("<jointdta request: ", count_studies(length(x$dataset$studies)), ", seed ", x$seed, ">\n", sep = "")
  invisible(x)
}

# What voids the figures as findings. It comes before anything else.
alerts <- function(fit) {
  c(
    character(),
    if (!fit$converged) paste0("NOT CONVERGED: do not rely on these figures (", diagnosis(fit$diagnostics), ")."),
    if (fit$spec$prior_only) "PRIORS ONLY: the counts were ignored."
  )
}

# Rounded away from the rule's limits, so that a miss never prints as a pass.
diagnosis <- function(diagnostics) {
  sprintf(
    "largest R-hat %.3f, least bulk ESS %.0f, %d divergent",
    ceiling(1000 * diagnostics$max_rhat) / 1000, floor(diagnostics$min_ess), diagnostics$divergences
  )
}

accuracy_names <- function(fit) paste0(c("sensitivity_", "specificity_"), rep(seq_along(fit$tests), each = 2))

# What must be said of a meta-regression's summaries and prediction intervals.
adjustment <- function(fit) {
  covariates <- pluck(fit$spec$covariates, "name")
  if (length(covariates) > 0) paste0("Adjusted for ", and_list(covariates), ", at the studies' average.")
}

# A line for each figure. print() would fold a wide table, and part a figure from its warnings.
print_figures <- function(title, figures, digits, labels = quantity_labels(figures)) {
  if (NROW(figures) == 0) {
    return(invisible())
  }
  headings <- c(median = "median", lower = "2.5%", upper = "97.5%", value = "probability")
  numbers <- lapply(intersect(names(headings), names(figures)), function(column) {
    format(c(headings[[column]], formatC(figures[[column]], digits, format = "f")), justify = "right")
  })
  direct <- figures[["direct_study_count"]] %||% rep(NA, nrow(figures))
  compared <- ifelse(is.na(direct), "", sprintf(" (%s with both tests)", direct))
  studies <- if (!is.null(figures[["study_count"]])) {
    format(c("studies", paste0(format(figures$study_count), compared)))
  }
  columns <- c(list(format(c("", printable(labels)))), numbers, list(studies, c("", figures$warnings)))
  writeLines(c("", strwrap(printable(title)), trimws(do.call(paste, Filter(length, columns)), "right")))
}

print_frame <- function(frame) {
  if (nrow(frame) > 0) {
    cat("\n")
    print(Filter(function(column) any(!is.na(column) & nzchar(column)), frame), row.names = FALSE, right = FALSE)
  }
}

print_warnings <- function(warnings) {
  print_bullets("Warnings", sprintf("%s [%s]", warnings$message, warnings$code))
}

print_bullets <- function(title, lines) {
  if (length(lines) > 0) {
    cat("\n", title, ":\n", sep = "")
    writeLines(strwrap(paste("*", printable(lines)), exdent = 2))
  }
}

# A fit that an earlier release made or saved has only the names.
quantity_labels <- function(figures) {
  labels <- figures[["quantity"]] %||% rep(NA, nrow(figures))
  printable(ifelse(is.na(labels), figures$name, labels))
}

printable <- function(text) gsub("[\001-\037\177]", " ", text)

count_studies <- function(n) paste(n, if (n == 1) "study" else "studies")

and_list <- function(items) {
  items <- printable(items)
  last <- length(items)
  if (last < 2) items else paste(paste(items[-last], collapse = ", "), "and", items[last])
}
