"""The compiled modules. Private: they trust the model layer to have checked their input."""

from zonealloc._core.info import apply_environment

apply_environment()
