"""Scenarios with routes over links: docs/meshes.md has the method."""
