"""What to compute: a TOML spec, checked and resolved into systems and solver settings."""
