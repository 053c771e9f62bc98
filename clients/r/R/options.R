#' Priors
#'
#' Give a fit a named list of these as `priors`. A later entry overrides an earlier group.
#'
#' | Name | Prior | Default |
#' |---|---|---|
#' | `sensitivity_1`, `specificity_1`, `sensitivity_2`, `specificity_2`, `odds_ratio_diseased`, `odds_ratio_disease_free`; `means` for all six | interval or normal | normal(0, 5) |
#' | `sd_` and one of those six; `sds` for all | half-normal | scale 1 |
#' | `correlation` | LKJ | shape 1 |
#' | `coefficients`, in a meta-regression | normal with mean 0 | sd 2.5 |
#' | `prevalence`, the mean of pooled prevalences | interval or normal | normal(0, 2.5) |
#' | `sd_prevalence`, their spread | half-normal | scale 1 |
#' | a design's parameter, such as `"reference_sensitivity:culture"` | interval or normal | |
#'
#' @param lower,upper A 95% interval on the sensitivity, specificity or odds ratio itself.
#'   `c(lower, upper)` is short for `jdta_interval(lower, upper)`.
#' @param mean,sd On the logit of a sensitivity or specificity, or the log of an odds ratio.
#' @param scale The scale of a between-study standard deviation.
#' @param shape The shape for the between-study correlation matrix.
#' @return An object for the `priors` list.
#' @examplesIf nzchar(Sys.getenv("JOINTDTA_SERVER"))
#' priors <- list(sensitivity_1 = jdta_interval(0.2, 0.6), sds = jdta_half_normal(0.5))
#' summary(jdta_fit(ultrasound, priors = priors, prior_only = TRUE, seed = 1))
#' @name jdta_priors
NULL

#' @rdname jdta_priors
#' @export
jdta_interval <- function(lower, upper) {
  new_prior(interval = list(lower = check_number(lower, "lower"), upper = check_number(upper, "upper")))
}

#' @rdname jdta_priors
#' @export
jdta_normal <- function(mean, sd) {
  new_prior(normal = list(mean = check_number(mean, "mean"), sd = check_number(sd, "sd")))
}

#' @rdname jdta_priors
#' @export
jdta_half_normal <- function(scale) new_prior(half_normal_scale = check_number(scale, "scale"))

#' @rdname jdta_priors
#' @export
jdta_lkj <- function(shape) new_prior(lkj_shape = check_number(shape, "shape"))

new_prior <- function(...) structure(list(...), class = "jdta_prior")

#' Terms of a meta-regression, and studies to leave out
#'
#' @param name The name of a covariate's column, or a QUADAS domain.
#' @param categorical Treat numbers as categories. Text always is, and so is a factor in a data frame.
#' @param at Values of a continuous covariate at which to give summaries. The default is its quartiles.
#' @param baseline The category with which the others are contrasted. The default is a factor's first
#'   level, and otherwise the first in sorted order.
#' @param studies,designs Leave out the studies with any of these names or designs.
#' @param ... Leave out the studies with any of these QUADAS judgements, such as `rob_PS = "high"`.
#'   `rob` and `ac` stand for any domain of that kind.
#' @return An object for the [option][jdta_options] `covariates` or `exclusions`.
#' @examples
#' covariates <- list("setting", jdta_covariate("year", at = c(2000, 2020)))
#' exclusions <- list(jdta_exclusion("Nyberg 1998"), jdta_exclusion(rob = c("high", "unclear")))
#' @export
jdta_covariate <- function(name, categorical = FALSE, at = NULL, baseline = NULL) {
  term <- list(
    name = check_string(name, "name"),
    categorical = check_flag(categorical, "categorical"),
    at = check_numbers(at %||% numeric(), "at"),
    baseline = if (is.null(baseline)) "" else check_string(baseline, "baseline")
  )
  structure(term, class = "jdta_covariate")
}

#' @rdname jdta_covariate
#' @export
jdta_exclusion <- function(studies = NULL, ..., designs = NULL) {
  ratings <- list(...)
  if (!all_named(ratings)) refuse("studies", 'Give several studies as one vector: jdta_exclusion(c("A", "B")).')
  judgements <- Map(function(domain, chosen) {
    lapply(check_choice(chosen, c("low", "high", "unclear"), domain), function(r) list(domain = domain, rating = r))
  }, names(ratings), ratings)
  exclusion <- list(
    studies = check_text(studies %||% character(), "studies"),
    designs = check_text(designs %||% character(), "designs"),
    judgements = unlist(unname(judgements), recursive = FALSE)
  )
  structure(exclusion, class = "jdta_exclusion")
}

all_named <- function(x) length(x) == 0 || !is.null(names(x)) && all(nzchar(names(x)))

# The options are the fields of the requests. man/jdta_options.Rd is written by scripts/sync_clients.py.
reading_options <- function() setdiff(names(schema("ImportDatasetRequest")$fields), c("file", "table", "return_problems"))

fitting_options <- function() {
  fields <- lapply(c("FitSpec", "Sampler", "Analyses"), function(type) names(schema(type)$fields))
  setdiff(unlist(fields), c("dataset", "sampler", "analyses"))
}

# The FitSpec, as a list. Options are checked first, so that a slip in one costs no upload.
make_spec <- function(data, server, options) spec_and_reading(data, server, options)$spec

spec_and_reading <- function(data, server, options) {
  if (is_saved_fit(data)) data <- read_saved_fit(data)
  check_option_names(options, c(reading_options(), fitting_options()))
  options <- Filter(Negate(is.null), options)
  reading <- options[intersect(names(options), reading_options())]
  spec <- if (inherits(data, "jdta_spec")) unclass(data) else list()
  # A fit saved before there was a choice had uniform prevalences.
  if (inherits(data, "jdta_spec") && !nzchar(spec$study_prevalences %||% "")) spec$study_prevalences <- "uniform"
  for (name in setdiff(names(options), reading_options())) {
    value <- switch(name,
      priors = as_priors(options[[name]]),
      covariates = as_covariates(options[[name]], data),
      thresholds = as_thresholds(options[[name]]),
      transform = chartr("-", "_", options[[name]]),
      exclusions = as_exclusions(options[[name]]),
      options[[name]]
    )
    if (name %in% names(schema("Sampler")$fields)) {
      spec$sampler[name] <- list(value)
    } else if (name %in% names(schema("Analyses")$fields)) {
      spec$analyses[name] <- list(value)
    } else {
      spec[name] <- list(value)
    }
  }
  encode("FitSpec", spec[names(spec) != "dataset"])

  if (!inherits(data, c("jdta_spec", "jdta_dataset"))) {
    data <- import_dataset(data, server, reading)
  } else if (length(reading) > 0) {
    refuse(names(reading)[1], "`", names(reading)[1], "` applies to a data frame or file, not to data already read.")
  }
  if (inherits(data, "jdta_dataset")) spec$dataset <- data$message
  list(spec = spec, reading = data[["reading"]])
}

check_option_names <- function(options, known) {
  if (!all_named(options)) refuse("...", "Every option must be named, as in `seed = 1`.")
  for (name in names(options)[duplicated(names(options))]) refuse(name, "The option `", name, "` is given twice.")
  for (name in setdiff(names(options), known)) {
    distance <- utils::adist(name, known)
    hint <- if (name %in% names(formals(jdta_server))) {
      paste0("Use `server = jdta_server(address, ", name, " = ...)`.")
    } else if (min(distance) <= 2) {
      paste0("Did you mean `", known[which.min(distance)], "`?")
    } else {
      "See ?jdta_options."
    }
    refuse(name, "There is no option `", name, "`. ", hint)
  }
}

# A record for each name with each of its values, which are written as a data frame's cells are.
as_pairs <- function(given, name, fields, example) {
  if (is.null(given)) {
    return(NULL)
  }
  if (!is.vector(given) || !all_named(given) || any(lengths(given) == 0)) {
    refuse_value(name, paste("a named list such as", example), given)
  }
  values <- Map(to_cells, given, names(given))
  Map(function(...) `names<-`(list(...), fields), rep(names(given), lengths(values)), unlist(values))
}

as_thresholds <- function(given) {
  by_test <- if (is.null(names(given))) list(given) else given
  records <- Map(function(test, values) {
    lapply(check_numbers(values, "thresholds"), function(value) list(test = test, value = value))
  }, names(given) %||% "", by_test)
  unlist(unname(records), recursive = FALSE)
}

as_priors <- function(priors) {
  if (!is.list(priors) || is.object(priors) || !all_named(priors)) {
    refuse_value("priors", "a named list such as list(sensitivity_1 = jdta_interval(0.6, 0.9))", priors)
  }
  Map(function(parameter, prior) {
    if (is.numeric(prior) && length(prior) == 2) {
      # c(mean = 0, sd = 2) must not pass for an interval.
      if (is.null(names(prior)) || identical(names(prior), c("lower", "upper"))) prior <- jdta_interval(prior[1], prior[2])
    }
    if (!inherits(prior, "jdta_prior")) {
      refuse_value(paste0("priors$", parameter), "made by jdta_interval(), jdta_normal(), jdta_half_normal() or jdta_lkj()", prior)
    }
    c(list(parameter = parameter), prior)
  }, names(priors), priors)
}

as_covariates <- function(terms, data) {
  if (inherits(terms, "jdta_covariate")) terms <- list(terms)
  if (!is.character(terms) && !is.list(terms)) {
    refuse_value("covariates", "names of columns, or a list of names and jdta_covariate()s", terms)
  }
  factors <- if (is.data.frame(data)) Filter(is.factor, as.list(data))
  lapply(terms, function(term) {
    if (!inherits(term, "jdta_covariate")) term <- jdta_covariate(check_string(term, "covariates"))
    column <- match(tolower(term$name), tolower(names(factors)))
    if (!is.na(column) && !nzchar(term$baseline)) {
      term$baseline <- as_utf8(c(levels(droplevels(factors[[column]])), "")[1])
    }
    term
  })
}

as_exclusions <- function(exclusions) {
  if (inherits(exclusions, "jdta_exclusion")) exclusions <- list(exclusions)
  if (!is.list(exclusions) || !all(vapply(exclusions, inherits, NA, "jdta_exclusion"))) {
    refuse_value("exclusions", "a jdta_exclusion() or a list of them", exclusions)
  }
  exclusions
}
