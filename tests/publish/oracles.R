# Independent calculations, from the definitions. Reads JSON on the standard input, and writes JSON.
given <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)

# Rutter and Gatsonis: logit TPR = (theta + alpha / 2) exp(-beta / 2), and
# logit FPR = (theta - alpha / 2) exp(beta / 2). The shape is the one that leaves theta and alpha uncorrelated.
hsroc <- function(draws) {
  means <- c(median(draws$mu_se), -median(draws$mu_sp))
  sds <- c(median(draws$sd_se), median(draws$sd_sp))
  covariance <- outer(sds, sds) * matrix(c(1, -median(draws$rho))[c(1, 2, 2, 1)], 2)
  back <- function(beta) solve(rbind(c(1, 0.5) * exp(-beta / 2), c(1, -0.5) * exp(beta / 2)))
  spread <- function(beta) back(beta) %*% covariance %*% t(back(beta))
  beta <- uniroot(function(beta) spread(beta)[1, 2], c(-8, 8), tol = 1e-13)$root
  centre <- back(beta) %*% means
  list(
    Lambda = centre[2], Theta = centre[1], beta = beta,
    "Var(accuracy)" = spread(beta)[2, 2], "Var(threshold)" = spread(beta)[1, 1]
  )
}

deeks <- function(tables) {
  colnames(tables) <- c("tp", "fp", "fn", "tn")
  size <- with(data.frame(tables), 4 / (1 / (tp + fn) + 1 / (fp + tn)))
  odds <- with(data.frame(tables + 0.5 * apply(tables == 0, 1, any)), log((tp / fn) / (fp / tn)))
  fit <- coef(summary(lm(odds ~ I(size^-0.5), weights = size)))
  list(intercept = fit[1, 1], slope = fit[2, 1], standard_error = fit[2, 2], t = fit[2, 3], p = fit[2, 4])
}

found <- list(hsroc = lapply(given$hsroc, hsroc), deeks = lapply(given$deeks, deeks))
cat(jsonlite::toJSON(found, auto_unbox = TRUE, digits = NA))
