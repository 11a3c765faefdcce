"""The case file: YAML or a mapping in, a checked ``Case`` with its ``Problem`` out."""

from rdvopt.case.craft import CraftInfo
from rdvopt.case.load import Case, case_from_mapping, load_case
from rdvopt.case.model import case_schema

__all__ = ["Case", "CraftInfo", "case_from_mapping", "case_schema", "load_case"]
