"""Turns a module's kernels into LLVM bitcode, and bitcode into object code for a target.

Each variant of a kernel becomes `int32 symbol(const Word *arguments, Word *results)`, as calls.c expects it. The
code uses nothing of Python or numba, so one build serves every version of them. Only the build's own processes
import this module, since `translate` leaves numba unable to run what it compiles.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from gcomp.native.decorators import kernels_of
from gcomp.native.jit import KernelDispatcher
from gcomp.native.llvm import types
from gcomp.native.targets import Target

_INT, _WORD = ir.IntType(32), ir.IntType(64)
# numba's name for a variable that holds an address in this process. Were it internal, LLVM would copy it into the code.
_ADDRESS = "numba.dynamic.globals"
_KEEP_LARGEST = 7  # how LLVM merges a flag of two modules
_ENTRY = ir.FunctionType(_INT, [_WORD.as_pointer(), _WORD.as_pointer()])


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Only gathers code. numba would optimise and assemble every helper alone, and again in each caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


@cache
def _prepare() -> Any:
    """Set numba up to translate only, and give its context."""
    context = cpu_target.target_context
    context.refresh()
    context.codegen()._library_class = _Library
    context.codegen().set_env = lambda name, environment: None
    KernelDispatcher.is_for_build = True
    return context


@cache
def _prepare_llvm() -> None:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    # Inner loops start a cache line. Otherwise their speed varies by 15% with where they happen to lie.
    binding.set_option("gcomp", "--x86-experimental-pref-innermost-loop-alignment=6")


@cache
def translate(module: str) -> bytes:
    """The bitcode of every kernel that a module defines. It is not yet tuned to any processor."""
    context = _prepare()
    library, entries = context.codegen().create_library(module), context.create_module(module)
    # As -fno-plt does. A jump on the way to memmove makes a short copy a quarter slower.
    entries.add_named_metadata("llvm.module.flags", [_INT(_KEEP_LARGEST), "RtLibUseGOT", _INT(1)])
    with global_compiler_lock:
        for kernel in kernels_of(module):
            for variant, typed in zip(kernel.signature.variants, kernel.dispatcher.variants, strict=True):
                kernel.dispatcher.compile(typed)
                compiled = kernel.dispatcher.overloads[typed.args]
                library.add_linking_library(compiled.library)
                entry = ir.Function(entries, _ENTRY, kernel.signature.symbol(variant))
                _write_entry(context.subtarget(enable_nrt=False), entry, compiled)
        library.add_ir_module(entries)
        library.finalize()
    code = library._final_module
    for value in (*code.functions, *code.global_variables):
        if not value.is_declaration and not value.name.startswith(("gcomp_", "llvm.", _ADDRESS)):
            value.linkage = "internal"
    return bytes(code.as_bitcode())


def assemble(bitcode: bytes, target: Target) -> bytes:
    """Position-independent object code."""
    _prepare_llvm()
    triple = target.triple or binding.get_process_triple()
    machine = binding.Target.from_triple(triple).create_target_machine(
        cpu=target.processor, opt=3, reloc="pic", codemodel="default"
    )
    code = binding.parse_bitcode(bitcode, binding.create_context())
    code.triple, code.data_layout = triple, str(machine.target_data)
    _optimise(code, machine)
    if any(value.name.startswith(_ADDRESS) for value in code.global_variables):
        raise TypeError("a kernel reads a global array that is strided or over 1 MB; pass it as an argument")
    return bytes(machine.emit_object(code))


def _optimise(code: Any, machine: Any) -> None:
    """The same three steps as numba's JIT takes. With only the last, some kernels are a quarter slower."""

    def passes_at(level: int) -> Any:
        tuning = binding.create_pipeline_tuning_options(speed_level=level)
        tuning.loop_vectorization, tuning.slp_vectorization = level > 0, False
        return binding.create_pass_builder(machine, tuning)

    for function in code.functions:
        if not function.is_declaration:
            passes = passes_at(3)
            passes.getFunctionPassManager().run(function, passes)
    passes = passes_at(0)
    inlining = passes.getModulePassManager()
    inlining.add_loop_rotate_pass()
    inlining.add_instruction_combine_pass()
    inlining.add_jump_threading_pass()
    inlining.run(code, passes)
    passes = passes_at(3)
    passes.getModulePassManager().run(code, passes)


def _write_entry(context: Any, entry: Any, compiled: Any) -> None:
    builder = ir.IRBuilder(entry.append_basic_block())
    arguments, results = entry.args
    words = (builder.load(builder.gep(arguments, [_WORD(index)])) for index in count())
    parameters, result_type = compiled.signature.args, compiled.signature.return_type
    values = [_read(context, builder, parameter, words) for parameter in parameters]
    callee = context.declare_function(builder.module, compiled.fndesc)
    status, result = context.call_conv.call_function(builder, callee, result_type, parameters, values)

    def give(failure: int, numbers: list[Any]) -> None:
        for index, number in enumerate(numbers):
            builder.store(_as_word(builder, number), builder.gep(results, [_WORD(index)]))
        builder.ret(_INT(failure))

    with builder.if_then(status.is_user_exc, likely=False):
        # An exception starts with the address and the size of its pickle.
        give(1, [builder.extract_value(builder.load(status.excinfoptr), field) for field in (0, 1)])
    if isinstance(result_type, types.BaseTuple):
        give(0, cgutils.unpack_tuple(builder, result, len(result_type)))
    else:
        give(0, [] if result_type == types.none else [result])


def _read(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """A value of a numba type. An array takes a word for its address and one for each dimension."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, field, words) for field in kind])
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data, shape = builder.inttoptr(next(words), array.data.type), [next(words) for _ in range(kind.ndim)]
        strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
        )
        return array._getvalue()
    if kind == types.boolean:
        return builder.trunc(next(words), ir.IntType(1))
    return builder.bitcast(next(words), context.get_value_type(kind))


def _as_word(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.PointerType):
        return builder.ptrtoint(value, _WORD)
    return builder.zext(value, _WORD) if isinstance(value.type, ir.IntType) else builder.bitcast(value, _WORD)
