library(testthat)
library(jointdta)

test_check("jointdta")
