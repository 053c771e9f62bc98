#' Plot a fit
#'
#' `"roc"` draws the ROC plane: the summary points and the two combined rules with their 95%
#' intervals, and each study that observed both a test's sensitivity and its specificity, with a
#' line joining a study's two tests. `"forest"` draws each study's modelled values and, where the
#' study saw it directly against a perfect reference, the observed one. A figure's
#' warnings stand beside its label, and a study's value that has any is drawn hollow and dashed.
#' For a network, `"roc"` numbers the tests and has no combined rules, and `"forest"` has a row for each test.
#' With several thresholds, `"roc"` draws the summary ROC curves, and `"curves"`, in place of `"forest"`, draws
#' sensitivity and specificity against the threshold.
#'
#' For credible and prediction regions, and figures ready to publish, see [jdta_export()].
#'
#' @param x A fit.
#' @param type `"roc"`, `"forest"` or `"curves"`.
#' @param ... For `"roc"`, arguments of [plot.default()] such as `xlim` and `main`.
#' @return `x`, invisibly.
#' @examplesIf nzchar(Sys.getenv("JOINTDTA_SERVER"))
#' fit <- jdta_fit(ultrasound, seed = 1)
#' plot(fit)
#' plot(fit, "forest")
#' @export
plot.jdta_fit <- function(x, type = "roc", ...) {
  type <- check_choice(check_string(type, "type"), c("roc", if (NROW(x$curves) > 0) "curves" else "forest"), "type")
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush())
  switch(type,
    roc = plot_roc(x, ...),
    curves = plot_curves(x),
    forest = if (NROW(x$pairs) > 0) plot_tests(x) else plot_forest(x)
  )
  invisible(x)
}

# Okabe and Ito's, from blue and vermilion. Shapes tell the tests apart in greyscale.
test_colours <- rep_len(c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"), 30)

# One row of `frame` for each of `studies`, with NA where a study has no such value.
by_study <- function(frame, name, studies) {
  frame <- frame[frame$name == name, ]
  frame[match(studies, frame$study), ]
}

estimate <- function(frame, name) frame[match(name, frame$name), ]

shorten <- function(text, width) {
  text <- printable(text)
  long <- which(nchar(text, "width") > width)
  # Keep the end, which has the year that tells studies apart.
  replace(text, long, paste0(strtrim(text[long], width - 9), "...", substring(text[long], nchar(text[long]) - 5)))
}

# The warning codes of these figures in words, but for those that the whole plot carries.
cautions <- function(figures) {
  codes <- unlist(strsplit(as.character(figures$warnings), "; ", fixed = TRUE))
  gsub("_", " ", setdiff(codes, c(NA, "not_converged", "prior_only")))
}

show_alerts <- function(fit, ...) {
  said <- c(if (!fit$converged) "NOT CONVERGED: do not rely on this plot", if (fit$spec$prior_only) "PRIORS ONLY")
  colour <- if (length(said) > 0) "#B00020" else "black"
  said <- paste(c(said, adjustment(fit)), collapse = ". ")
  if (nzchar(said)) graphics::mtext(said, font = 2, col = colour, cex = size_to_fit(said, 0.85, font = 2), ...)
}

# The largest size, up to 0.8, at which text takes no more than this share of the device's width.
size_to_fit <- function(text, share, ...) {
  width <- max(graphics::strwidth(text, "inches", cex = 1 / graphics::par("cex"), ...))
  min(0.8, share * graphics::par("din")[1] / width)
}

roc_points <- function(fit, test) {
  value <- function(measure) by_study(fit$observed, paste0(measure, "_", test), fit$studies$id)$value
  list(x = 1 - value("specificity"), y = value("sensitivity"))
}

plot_roc <- function(fit, xlim = c(0, 1), ylim = c(0, 1), xlab = "1 - specificity", ylab = "Sensitivity", ...) {
  saved <- graphics::par(pty = "s", las = 1)
  on.exit(graphics::par(saved))
  graphics::plot(NA, xlim = xlim, ylim = ylim, xlab = xlab, ylab = ylab, ...)
  graphics::abline(0, 1, col = "grey85", lty = 3)
  show_alerts(fit, line = 0.3)
  if (NROW(fit$curves) > 0) {
    return(draw_roc_curves(fit))
  }

  tests <- seq_along(fit$tests)
  hollow <- rep_len(c(1, 2, 0, 5, 6), length(tests))
  seen <- lapply(tests, roc_points, fit = fit)
  if (length(tests) == 2) graphics::segments(seen[[1]]$x, seen[[1]]$y, seen[[2]]$x, seen[[2]]$y, col = "grey80")
  for (test in tests) graphics::points(seen[[test]], pch = hollow[test], col = test_colours[test], cex = 0.8)

  many <- length(tests) > 2
  summaries <- data.frame(
    pattern = paste0("%s_", tests),
    label = paste0(if (many) paste0(tests, ". "), shorten(fit$tests, 24)),
    pch = rep_len(c(21, 24, 22, 23, 25), length(tests)),
    fill = test_colours[tests]
  )
  if (length(tests) == 2) {
    summaries[3, ] <- list("all_positive_%s", "All positive", 22, "black")
    summaries[4, ] <- list("any_positive_%s", "Any positive", 23, "white")
  }
  sensitivity <- estimate(fit$estimates, sprintf(summaries$pattern, "sensitivity"))
  specificity <- estimate(fit$estimates, sprintf(summaries$pattern, "specificity"))
  x <- 1 - specificity$median
  graphics::segments(x, sensitivity$lower, x, sensitivity$upper, lwd = 1.5)
  graphics::segments(1 - specificity$upper, sensitivity$median, 1 - specificity$lower, sensitivity$median, lwd = 1.5)
  graphics::points(x, sensitivity$median, pch = summaries$pch, bg = summaries$fill, cex = 1.4)
  if (many) graphics::text(x, sensitivity$median, tests, adj = c(-0.6, 1.5), font = 2, cex = 0.8)

  said <- vapply(seq_len(nrow(summaries)), function(row) {
    paste(cautions(rbind(sensitivity[row, ], specificity[row, ])), collapse = "; ")
  }, "")
  drawn <- tests[!many & vapply(seen, function(points) any(!is.na(points$x + points$y)), NA)]
  key <- c(
    paste0(summaries$label, ": summary", ifelse(nzchar(said), paste0(" (", said, ")"), "")),
    sprintf("%s: study", summaries$label[drawn])
  )
  graphics::legend(
    "bottomright",
    legend = key, cex = size_to_fit(key, 0.88 * graphics::par("pin")[1] / graphics::par("din")[1]),
    pch = c(summaries$pch, hollow[drawn]), pt.bg = summaries$fill, col = c(rep("black", nrow(summaries)), test_colours[drawn]),
    title = paste0("Bars are 95% intervals", if (many) "; hollow symbols are studies"), bty = "n", inset = 0.01
  )
}

plot_forest <- function(fit) {
  saved <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(saved))
  studies <- fit$studies$id
  labels <- c(shorten(studies, 30), "Summary", "New study")
  rows <- c(rev(seq_along(studies)) + 2.5, 2, 1)
  graphics::par(mfrow = c(1, 2 * length(fit$tests)))
  said <- sapply(accuracy_names(fit), simplify = FALSE, function(name) {
    shown <- fit[c("estimates", "predictions", "study_estimates")]
    unique(unlist(lapply(shown, function(figures) cautions(figures[figures$name == name, ]))))
  })
  above <- 0.75 * max(1, lengths(said))
  graphics::par(cex = 0.8, mar = c(2, 0.7, 2.4 + above, 0.7), mgp = c(2, 0.5, 0), tcl = -0.3)
  size <- min(1, (graphics::par("din")[2] - 1.4 - 0.16 * above) / max(rows) / graphics::par("csi") * 1.1)
  left <- max(graphics::strwidth(labels, "inches", cex = size)) + 0.2
  graphics::par(omi = c(0.35, min(left, 0.45 * graphics::par("din")[1]), 0.25, 0.05))

  for (test in seq_along(fit$tests)) {
    for (measure in c("Sensitivity", "Specificity")) {
      name <- paste0(tolower(measure), "_", test)
      forest_panel(fit, name, rows, test_colours[test], size)
      graphics::mtext(c(shorten(fit$tests[test], 20), measure), line = above + c(1.2, 0.2), font = 2:1, cex = 0.8)
      if (length(said[[name]]) > 0) {
        graphics::mtext(said[[name]], line = above + 0.1 - 0.75 * seq_along(said[[name]]), cex = 0.6, col = "#B00020")
      }
      if (name == "sensitivity_1") {
        graphics::text(graphics::par("usr")[1], rows, labels, pos = 2, xpd = NA, cex = size)
      }
    }
  }
  show_alerts(fit, outer = TRUE)
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"),
    legend = c("Observed", "Modelled, with 95% interval"), pch = c(4, 16), lty = c(NA, 1),
    col = c("black", "grey40"), horiz = TRUE, bty = "n", xjust = 0.5, yjust = 0, xpd = NA
  )
}

plot_tests <- function(fit) {
  saved <- graphics::par(no.readonly = TRUE)
  on.exit(graphics::par(saved))
  at <- rev(seq_along(fit$tests))
  labels <- shorten(fit$tests, 30)
  left <- max(graphics::strwidth(labels, "inches", cex = 0.8)) + 0.2
  graphics::par(mfrow = c(1, 2), cex = 0.8, mar = c(2, 0.7, 1.6, 0.7), mgp = c(2, 0.5, 0), tcl = -0.3)
  graphics::par(omi = c(0.35, min(left, 0.45 * graphics::par("din")[1]), 0.25, 0.05))
  for (measure in c("Sensitivity", "Specificity")) {
    names <- paste0(tolower(measure), "_", seq_along(at))
    pooled <- estimate(fit$estimates, names)
    predicted <- estimate(fit$predictions, names)
    graphics::plot(NA, xlim = c(0, 1), ylim = c(0.4, max(at) + 0.6), yaxs = "i", yaxt = "n", bty = "n", xlab = "", main = measure)
    graphics::abline(h = at, col = "grey93")
    graphics::segments(predicted$lower, at, predicted$upper, at, col = "grey55")
    graphics::segments(pooled$lower, at, pooled$upper, at, col = test_colours[1], lwd = 3, lend = 1)
    graphics::points(pooled$median, at, pch = 23, bg = "white")
    said <- vapply(seq_along(at), function(row) paste(cautions(pooled[row, ]), collapse = "; "), "")
    graphics::text(0, at, said, adj = c(0, -0.7), cex = 0.7, col = "#B00020")
    if (measure == "Sensitivity") graphics::text(graphics::par("usr")[1], at, labels, pos = 2, xpd = NA)
  }
  show_alerts(fit, outer = TRUE)
  graphics::legend(
    graphics::grconvertX(0.5, "ndc"), graphics::grconvertY(0, "ndc"),
    legend = c("Summary, with 95% interval", "New study"), lwd = c(3, 1), col = c(test_colours[1], "grey55"),
    horiz = TRUE, bty = "n", xjust = 0.5, yjust = 0, xpd = NA
  )
}

forest_panel <- function(fit, name, rows, colour, size) {
  studies <- fit$studies$id
  at <- rows[seq_along(studies)]
  modelled <- by_study(fit$study_estimates, name, studies)
  pooled <- estimate(fit$estimates, name)
  predicted <- estimate(fit$predictions, name)

  graphics::plot.new()
  graphics::plot.window(c(0, 1), c(0.3, max(rows) + 0.7), yaxs = "i")
  lift <- min(0.3, graphics::yinch(0.08))
  graphics::abline(h = at, col = "grey93")
  graphics::abline(v = pooled$median, col = "grey60", lty = 3)
  graphics::axis(1, c(0, 0.5, 1), c("0", "0.5", "1"))
  graphics::axis(1, seq(0, 1, 0.1), FALSE, tcl = -0.15)
  doubted <- vapply(seq_along(studies), function(row) length(cautions(modelled[row, ])) > 0, NA)
  graphics::segments(modelled$lower, at, modelled$upper, at, col = colour, lty = ifelse(doubted, 2, 1))
  graphics::points(modelled$median, at, pch = ifelse(doubted, 1, 16), col = colour, cex = size)
  graphics::points(by_study(fit$observed, name, studies)$value, at + lift, pch = 4, cex = size)
  graphics::polygon(
    c(pooled$lower, pooled$median, pooled$upper, pooled$median), 2 + 1.2 * c(0, lift, 0, -lift),
    col = colour, border = colour
  )
  graphics::segments(predicted$lower, 1, predicted$upper, 1, col = colour, lwd = 2)
}
