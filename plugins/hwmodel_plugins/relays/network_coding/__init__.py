"""The relays of the link `two-way`; docs/systems/two-way.md describes them."""
