test_that("a request or a result that was saved as JSON repeats its fit", {
  fit <- quick_fit(studies, priors = list(sensitivity_1 = c(0.6, 2 / 3)))
  path <- jdta_export(fit, "spec.json", withr::local_tempdir())
  expect_identical(read_saved_fit(path), fit$spec)
  expect_identical(summary(quick_fit(path, options = list())), summary(fit))

  text <- readLines(path, encoding = "UTF-8")
  rewrite <- function(...) writeLines(c(...), path, useBytes = TRUE)
  rewrite('{"provenance": {"spec":', text, "}}")
  expect_identical(read_saved_fit(path), fit$spec)
  rewrite('{"from_a_later_version": 1,', text[-1])
  expect_error(jdta_fit(path, server()), "can repeat", class = "jdta_invalid_input")
  for (bad in c("{", "7", '{"provenance": 1}')) {
    rewrite(bad)
    expect_error(jdta_fit(path, server()), "is not JSON|is neither", class = "jdta_invalid_input")
  }
})
