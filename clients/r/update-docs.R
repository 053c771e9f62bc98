# Rewrites man/, NAMESPACE and the vignette. Run it in this folder, with a server in JOINTDTA_SERVER:
#
#     Rscript update-docs.R
#
# The vignette is knitted here, ahead of time, so that building the package needs no server.
roxygen2::roxygenise()
pkgload::load_all(export_all = FALSE, helpers = FALSE)
setwd("vignettes")
knitr::knit("jointdta.Rmd.orig", "jointdta.Rmd")
