"""The bundled experiments: each TOML file here can be run by its name."""
