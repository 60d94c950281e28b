"""TOML to validated, frozen settings."""
