"""All built-in functions, by name."""

from collections.abc import Mapping

from direct_cli.functions.builtin import Builtin
from direct_cli.functions.cec import CEC
from direct_cli.functions.guide import GUIDE
from direct_cli.functions.he import HE
from direct_cli.functions.liuzzi import MULTIMODAL, VALLEYS

BUILTINS: Mapping[str, Builtin] = {builtin.name: builtin for builtin in (*GUIDE, *HE, *MULTIMODAL, *VALLEYS, *CEC)}
