"""From YAML to a validated spec, and from a spec to its instances."""
