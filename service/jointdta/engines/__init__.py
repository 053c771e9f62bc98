"""The engines that run Stan programs."""
