"""From the sampler's output to the figures in a result."""
