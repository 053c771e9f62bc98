#' @rdname summary.jdta_fit
#' @export
print.jdta_fit <- function(x, digits = 3, ...) {
  writeLines(strwrap(alerts(x)))
  model <- if (length(x$tests) == 1) "bivariate" else x$model
  cat("Meta-analysis of ", and_list(x$tests), ": ", count_studies(nrow(x$studies)), ", ", model, " model\n", sep = "")
  if (x$converged) cat("Converged (", diagnosis(x$diagnostics), ")\n", sep = "")
  origin <- x$provenance
  cat("Engine: ", origin$engine, " (", origin$engine_version, "), seed ", origin$seed, "\n", sep = "")
  print_warnings(x$warnings)

  number <- function(values) formatC(values, digits, format = "f")
  estimates <- x$estimates
  print_figures(x, estimates, median = number(estimates$median), "2.5%" = number(estimates$lower), "97.5%" = number(estimates$upper))
  print_figures(x, x$probabilities, probability = number(x$probabilities$value))

  further <- c(
    "design_parameters", "covariate_summaries", "covariate_contrasts", "comparison", "subgroups", "subgroup_contrasts",
    "exclusions", "leave_one_out", "prior_sensitivity", "study_checks", "model_comparison"
  )
  further <- Filter(function(part) nrow(x[[part]]) > 0, further)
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

print_figures <- function(fit, figures, ...) {
  if (nrow(figures) > 0) {
    table <- cbind(..., if (any(nzchar(figures$warnings))) format(figures$warnings))
    rownames(table) <- quantity_labels(figures)
    cat("\n")
    print(table, quote = FALSE, right = TRUE)
  }
}

print_frame <- function(frame) {
  if (nrow(frame) > 0) {
    cat("\n")
    print(frame, row.names = FALSE, right = FALSE)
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
