"""procure schema"""

from procure.cli.console import print_json


def command() -> None:
    """Print the spec's JSON Schema, for editors.

    \b
    Example:
      procure schema > procure.schema.json
    """
    from procure.specs.json_schema import spec_schema

    print_json(spec_schema())
