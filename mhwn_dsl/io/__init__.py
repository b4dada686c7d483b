"""Reading and writing scenario and plan files."""

from mhwn_dsl.io.disk import require_writable, write_atomically
from mhwn_dsl.io.files import load, load_plan, load_scenario, save

__all__ = ["load", "load_plan", "load_scenario", "require_writable", "save", "write_atomically"]
