"""``rdvopt schema``."""

import json


def schema() -> None:
    """Print the case file's JSON Schema, for editors."""
    from rdvopt.case import case_schema

    print(json.dumps(case_schema(), indent=2))
