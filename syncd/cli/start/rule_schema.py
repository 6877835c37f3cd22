"""`rules schema`: the rule language, for editors."""

import typer

from syncd.cli.context import Json
from syncd.cli.printing.output import print_json

rules_app = typer.Typer(help="Help with writing rule files.", no_args_is_help=True)


@rules_app.command()
def schema(json: Json = True) -> None:
    """Print a JSON Schema of rule files, for an editor to complete and check them with."""
    from syncd_mappings.schema import rule_file_schema

    print_json(rule_file_schema())
