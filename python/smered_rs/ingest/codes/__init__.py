"""Values as the integer codes that the sampler reads."""
