"""Compiles the functions named on the command line into one object file, on standard output.

numba only translates. The whole is then optimised once, which is quicker than numba's pass over each function
with all that it calls, and lets LLVM drop the checks for exceptions that nothing raises.
"""

import gc
import sys
from importlib import import_module
from typing import Any, get_origin

import llvmlite.binding as llvm

from desim.native.functions import Compiled
from desim.native.library import target_machine
from desim.native.lowering import bind, dispatcher_of, signature_of, skip_machine_code

# Most loops go round once or twice, so preparing them costs more than it saves; and a few tests beat a jump table.
_OPTIONS = ("-disable-lsr", "-disable-machine-licm", "-disable-loop-idiom-memset", "-min-jump-table-entries=16")


def _entry(number: int, function: Compiled, inner: Any) -> str:
    """A C function around numba's, which takes places for its result and for an exception first."""
    types = [str(argument.type) for argument in inner.arguments][2:]
    takes = [f"{kind} %a{index}" for index, kind in enumerate(types)]
    gives = {float: "double", bool: "i8"}.get(function.gives, "i64")
    is_pair = get_origin(function.gives) is tuple
    return f"""
        declare i32 @"{inner.name}"({", ".join(["ptr", "ptr", *types])})
        define {gives} @entry_{number}({", ".join(["ptr %result"] * is_pair + takes)}) {{
            {"" if is_pair else "%result = alloca i64"}
            %error = alloca ptr
            call i32 @"{inner.name}"({", ".join(["ptr %result", "ptr %error", *takes])})
            %value = load {gives}, ptr %result
            ret {gives} %value
        }}"""


def build(functions: list[Compiled]) -> bytes:
    skip_machine_code()
    for option in _OPTIONS:
        llvm.set_option("", option)
    machine, whole = target_machine(), llvm.parse_assembly("")
    whole.triple, whole.data_layout = machine.triple, str(machine.target_data)
    for number, function in enumerate(functions):
        bind(function)
        dispatcher = dispatcher_of(function)
        dispatcher.compile(signature_of(function))
        result = dispatcher.overloads[signature_of(function)]
        module = llvm.parse_assembly(result.library.get_llvm_str())
        inner = module.get_function(result.fndesc.mangled_name)
        module.link_in(llvm.parse_assembly(_entry(number, function, inner)))
        for item in module.functions:
            if not (item.is_declaration or item.name.startswith("entry_")):
                item.linkage = "linkonce_odr"  # several entries may share it
        whole.link_in(module)
    for item in (*whole.functions, *whole.global_variables):
        if not (item.is_declaration or item.name.startswith("entry_")):
            item.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_unrolling = options.loop_vectorization = False  # the loops are over a handful of states or jobs
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(whole, builder)
    if lacking := [f.name for f in whole.functions if f.is_declaration and f.name.startswith(("_Z", "numba", "NRT"))]:
        raise RuntimeError(f"These need numba at run time: {lacking}")
    code: bytes = machine.emit_object(whole)
    return code


if __name__ == "__main__":
    gc.disable()  # a short life that frees little
    paths = (path.split(":") for path in sys.argv[1:])
    sys.stdout.buffer.write(build([getattr(import_module(module), name) for module, name in paths]))
