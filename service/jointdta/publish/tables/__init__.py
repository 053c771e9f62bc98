"""The tables of a fit. One that the fit has nothing for has no rows. `publish.catalogue` lists them."""
