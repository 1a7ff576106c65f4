"""The link `two-way`; docs/systems/two-way.md describes it."""
