"""Step 4: values as the integer codes that the sampler reads."""
