"""The opposite of `intrinsics.choose`: a test that stays a branch."""

from typing import Any

from gcomp.native.decorators import intrinsic
from gcomp.native.llvm import ir, types


@intrinsic
def as_branch(typing: Any, condition: Any) -> Any:
    """The condition, such that LLVM does not turn an `if` on it into conditional moves."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.if_then(arguments[0]):
            # LLVM must assume that even empty assembly has an effect, so it keeps the branch to it.
            builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return arguments[0]

    return types.boolean(types.boolean), generate
