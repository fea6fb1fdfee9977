"""One folder for each codec, whose `CODEC` the registry finds."""
