"""The link `multiuser`; see docs/systems/multiuser.md."""
