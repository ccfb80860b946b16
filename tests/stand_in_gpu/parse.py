"""Reads PTX into kernels of flat instructions, with calls inlined and blocks in a meeting order."""

import re
import struct
from collections import ChainMap
from dataclasses import dataclass, field
from itertools import count

from .semantics import Unsupported

# The scheduler fills the first seven for each block.
SPECIALS = [f"%{name}.{axis}" for name in ("tid", "ctaid") for axis in "xyz"] + ["%warpid"]
SPECIALS += [f"%{name}.{axis}" for name in ("ntid", "nctaid") for axis in "xyz"]
SPECIALS += ["%laneid", "%dynamic_smem_size"]
SPECIALS += [f"%lanemask_{test}" for test in ("eq", "lt", "le", "gt", "ge")]
_STATEMENT = re.compile(r"\s*(\.loc\b[^\n]*|[{}]|[\w$]+\s*:(?!:)|[^;]+;)")
_VARIABLE = re.compile(
    r"\.(global|const|shared|local|param)\s+(?:\.align (\d+)\s+)?(?:\.v(\d)\s+)?\.[a-z](\d+)\s+"
    r"(?:\.ptr\s+(?:\.\w+\s+)?\.align \d+\s+)?([\w$]+)((?:\[\d*\])*)\s*(?:=\s*([^;]*))?"
)
_FUNCTION = re.compile(
    r"\.(entry|func)\s+(?:\(([^)]*)\)\s*)?([\w$]+)\s*(?:\(([^)]*)\))?([^{;]*)([{;])"
)


@dataclass
class Instruction:
    opcode: str
    operands: list = field(default_factory=list)  # (kind, value), as in semantics.py
    guard: tuple | None = None
    target: object = None  # a label, and in the end an index
    offset: int = 0
    line: int = 0  # in the PTX; 0 for one that the parser has added
    stack: tuple = ()  # (file, line, function) of the source, innermost first


@dataclass
class Variable:
    space: str
    name: str
    size: int
    align: int
    contents: bytes


def _variable(match):
    space, align, vector, bits, name, shape, values = match.groups()
    unit = int(bits) // 8
    size = unit * int(vector or 1)
    align = int(align or size)
    for length in re.findall(r"\[(\d*)\]", shape):
        size *= int(length or 0)
    numbers = [_number(value) for value in re.findall(r"[^\s,{}]+", values or "")]
    contents = b"".join((value % 256**unit).to_bytes(unit, "little") for value in numbers)
    return Variable(space, name, max(size, len(contents)), align, contents)


def _number(text):
    if re.fullmatch(r"0[fFdD][0-9a-fA-F]{8,16}", text):
        return int(text[2:], 16)
    if text == "WARP_SZ":
        return 32
    try:
        return struct.unpack("q", struct.pack("Q", int(text.rstrip("U"), 0) % 2**64))[0]
    except ValueError:
        raise Unsupported(f"unknown operand {text}") from None


def _round_up(value, step):
    return -(-value // step) * step


class Program:
    """A PTX module. `place(name, size, contents)` gives a variable its global address."""

    def __init__(self, ptx, place):
        self.place, self.functions = place, {}
        self.files = {int(n): name for n, name in re.findall(r'\.file\s+(\d+)\s+"([^"]*)"', ptx)}
        self.strings = {
            label: bytes(map(int, re.findall(r"(?<=[ ,])\d+", data))).rstrip(b"\0").decode()
            for label, data in re.findall(r"(\$L__info_string\d+):\n((?:\.b8 .*\n)+)", ptx)
        }
        self.text = re.sub(r"//[^\n]*", "", ptx).split("\t.section")[0]
        outside, at = "", 0
        while match := _FUNCTION.search(self.text, at):
            outside += self.text[at : match.start()]
            at = match.end()
            if match[6] == "{":
                statements, at = self._body(at)
                self.functions[match[3]] = match, statements
        self.symbols, self.shared = {}, {}
        for variable in map(_variable, _VARIABLE.finditer(outside + self.text[at:])):
            if variable.space == "shared":
                self.shared[variable.name] = variable
            else:
                address = place(variable.name, variable.size, variable.contents)
                self.symbols[variable.name] = "i", address

    def _body(self, at):
        statements, depth, line = [], 1, self.text.count("\n", 0, at) + 1
        while depth:
            match = _STATEMENT.match(self.text, at)
            line += self.text.count("\n", at, match.start(1))
            statements.append((line, " ".join(match[1].rstrip(";").split())))
            depth += {"{": 1, "}": -1}.get(match[1], 0)
            line, at = line + match[1].count("\n"), match.end()
        return statements[:-1], at


class Kernel:
    def __init__(self, program, name):
        self.name, self._program, self._serial = name, program, count()
        header, statements = program.functions[name]
        bound = re.search(r"\.(?:maxntid|reqntid) (\d+)(?:, (\d+), (\d+))?", header[5])
        x, y, z = (int(size or 1) for size in bound.groups()) if bound else (1024, 1, 1)
        self.most_threads = x * y * z
        self.register_bytes, self.local_bytes, self.shared_bytes = 128 * len(SPECIALS), 0, 0
        self._dynamic, self._frames = [], set()
        self._globals = {name: ("r", 128 * i) for i, name in enumerate(SPECIALS)} | program.symbols
        self.parameters = []  # (address, size)
        for parameter in map(_variable, _VARIABLE.finditer(header[4] or "")):
            address = program.place(parameter.name, parameter.size, b"")
            self.parameters.append((address, parameter.size))
            self._globals[parameter.name] = "i", address
        self._code = []
        self._inline(statements, {}, [name], ())
        self._code.append(Instruction("exit"))
        self.shared_bytes = _round_up(self.shared_bytes, 16)
        self.local_bytes = _round_up(self.local_bytes, 16)
        for operand in self._dynamic:
            operand[1] += self.shared_bytes
        self.instructions = _lay_out(self._code)
        # What the compiler has moved has no source line, and is charged to that of its next use.
        uses = {}
        for made in reversed(self.instructions):
            operands = [tuple(operand) for operand in made.operands if operand[0] != "i"]
            made.stack = made.stack or uses.get(next(iter(operands), None), ())
            uses |= dict.fromkeys(operands, made.stack)

    def _register(self, kind):
        at = self.register_bytes
        self.register_bytes += {"p": 32, "r": 128, "d": 256}[kind]
        return kind, at

    def _declare(self, variable):
        total = "shared_bytes" if variable.space == "shared" else "local_bytes"
        at = _round_up(getattr(self, total), variable.align)
        setattr(self, total, at + variable.size)
        return "i", at

    def _inline(self, statements, arguments, callers, outer):
        scope = ChainMap({}, arguments, self._globals)
        end, stacks, stack, tables = next(self._serial), {}, outer, {}
        labels = _labels(statements, self._serial)
        for index, (line, text) in enumerate(statements):
            if text in "{}":
                scope = scope.new_child() if text == "{" else scope.parents
            elif text.endswith(":"):
                self._code.append(labels[index][text[:-1].strip()])
            elif text.startswith(".loc "):
                place = re.findall(r"\d+ \d+ \d+", text)
                named = re.search(r"function_name ([\w$]+)", text)
                function = self._program.strings.get(named[1], "?") if named else callers[-1]
                frame = (*map(int, place[0].split()[:2]), function)
                stacks[place[0]] = (frame, *(stacks.get(place[1], ()) if named else outer))
                stack = stacks[place[0]] if frame[1] else ()
            elif declared := re.match(r"\.reg ?\.(pred|[a-z]\d+(?:x2)?) (.*)", text):
                kind = "p" if declared[1] == "pred" else "d" if "64" in declared[1] else "r"
                for name, many in re.findall(r"([%\w$]+)(?:<(\d+)>)?", declared[2]):
                    for suffix in range(int(many)) if many else [""]:
                        scope[f"{name}{suffix}"] = self._register(kind)
            elif declared := _VARIABLE.match(text):
                scope[declared[5]] = self._declare(_variable(declared))
                self._frames.add(declared[5])
            elif text.startswith(".branchtargets"):
                tables[statements[index - 1][1][:-1].strip()] = re.findall(r"[\w$]+", text)[1:]
            elif not text.startswith(".pragma"):
                negated, guard, opcode, rest = re.match(
                    r"(?:@(!?)(\S+) )?([\w.:]+) ?(.*)", text
                ).groups()
                guard = guard and ("n" if negated else "p", scope[guard][1])
                made = Instruction(opcode, guard=guard, line=line, stack=stack)
                name = opcode.split(".")[0]
                if name == "call":
                    self._call(made, rest, scope, callers)
                    continue
                if name == "brx":
                    selector, table = rest.split(", ")
                    self._switch(made, scope[selector], [labels[index][t] for t in tables[table]])
                    continue
                if name in ("bra", "ret"):
                    made.opcode, made.target = "bra", end if name == "ret" else labels[index][rest]
                else:
                    self._read_operands(made, rest, scope)
                self._code.append(made)
        self._code.append(end)

    def _switch(self, made, selector, labels):
        test = self._register("p")
        made.opcode, made.target = "bra", next(self._serial)
        self._code += [made, Instruction("bra", target=(after := next(self._serial))), made.target]
        for value, label in enumerate(labels):
            self._code.append(Instruction("setp.eq.u32", [test, selector, ("i", value)]))
            self._code.append(Instruction("bra", guard=test, target=label))
        self._code += [Instruction("trap"), after]

    def _call(self, made, text, scope, callers):
        result, name, given = re.match(r"(?:\((.*?)\), )?([%\w$]+)(?:, \((.*?)\))?", text).groups()
        if name == "__assertfail":
            made.opcode = "trap"
            return self._code.append(made)
        if name not in self._program.functions or name in callers or made.guard:
            raise Unsupported(f"an external, indirect, recursive or guarded call of {name}")
        header, statements = self._program.functions[name]
        formal = [m[5] for m in _VARIABLE.finditer(f"{header[2] or ''} {header[4] or ''}")]
        actual = re.findall(r"[\w$]+", f"{result or ''} {given or ''}")
        self._frames.update(formal)
        made.opcode, made.target = "bra", next(self._serial)
        self._code += [made, made.target]
        arguments = {own: scope[theirs] for own, theirs in zip(formal, actual, strict=True)}
        self._inline(statements, arguments, [*callers, name], made.stack)

    def _read_operands(self, made, text, scope):
        opcode = re.sub(r"^bar(rier)?(\.cta)?\.(sync|red)", r"bar.\3", made.opcode)
        made.opcode = opcode.replace(".aligned", "")
        if opcode.startswith("mov") and "{" in text:
            made.opcode += ".unpack" if text.startswith("{") else ".pack"
        offsets = []
        for token in re.findall(r"\[[^\]]*\]|[^\s,{}|]+", text):
            base, _, offset = token.strip("[]").replace(" ", "").partition("+")
            operand = self._operand(base, scope)
            if token.startswith("["):
                offsets.append(_number(offset or "0"))
                if ".param" in opcode and base in self._frames:
                    made.opcode = opcode.replace(".param", ".frame")
            elif offset:
                raise Unsupported(f"unknown operand {token}")
            made.operands.append(operand)
        made.offset = offsets[0] if offsets else 0
        made.operands += [("i", offset) for offset in offsets[1:]]

    def _operand(self, name, scope):
        if name == "_":
            return "_", 0
        if name.startswith("!"):
            return "n", scope[name[1:]][1]
        if name in scope:
            return scope[name]
        if variable := self._program.shared.get(name):
            if variable.size:
                self._globals[name] = self._declare(variable)
            else:
                self._dynamic.append(["i", 0])
                self._globals[name] = self._dynamic[-1]
            return self._globals[name]
        return "i", _number(name)


def _labels(statements, serial):
    """The labels that each statement sees. Inline assembly repeats its own within braces."""
    scope, seen = ChainMap(), []
    for _, text in statements:
        if text in "{}":
            scope = scope.new_child() if text == "{" else scope.parents
        elif text.endswith(":"):
            scope[text[:-1].strip()] = next(serial)
        seen.append(scope)
    return seen


def _lay_out(code):
    """Orders the blocks so that only a loop's one last instruction jumps backwards."""
    blocks, at_label = [[]], {}
    for item in code:
        if isinstance(item, Instruction):
            blocks[-1].append(item)
            if item.opcode in ("bra", "exit", "trap"):
                blocks.append([])
        else:
            if blocks[-1]:
                blocks.append([])
            at_label[item] = len(blocks) - 1
    blocks.pop()
    for index, block in enumerate(blocks):
        last = block[-1]
        if last.opcode == "bra":
            last.target = at_label[last.target]
        if last.guard or last.opcode not in ("bra", "exit", "trap"):
            block.append(Instruction("bra", target=index + 1))
    jumps = [[made for made in block[-2:] if made.opcode == "bra"] for block in blocks]

    def arrange(entry, inside):
        order = []
        for part in _components(
            entry, lambda b: [j.target for j in jumps[b] if j.target in inside]
        ):
            head, latch = part[0], len(blocks)
            backwards = [jump for block in part for jump in jumps[block] if jump.target == head]
            if not backwards:
                order.append(head)
                continue
            for jump in backwards:
                jump.target = latch
            blocks.append([Instruction("bra", target=head)])
            order += [*arrange(head, set(part)), latch]
        return order

    order, flat, starts = arrange(0, set(range(len(blocks)))), [], {}
    for block, following in zip(order, [*order[1:], None]):
        starts[block] = len(flat)
        last = blocks[block][-1]
        falls = (
            not last.line and not last.guard and last.opcode == "bra" and last.target == following
        )
        flat += blocks[block][: -1 if falls else None]
    for made in flat:
        if made.opcode == "bra":
            made.target = starts[made.target]
    return flat


def _components(entry, successors):
    """The strongly connected components in topological order, each with its entry first."""
    found, path, number, low = [], [entry], {entry: 0}, {entry: 0}
    walk = [(entry, iter(successors(entry)))]
    while walk:
        node, rest = walk[-1]
        following = next(rest, None)
        if following is None:
            walk.pop()
            if low[node] == number[node]:
                at = path.index(node)
                found.append(path[at:])
                low.update(dict.fromkeys(path[at:], float("inf")))
                del path[at:]
            if walk:
                low[walk[-1][0]] = min(low[walk[-1][0]], low[node])
        elif following in number:
            low[node] = min(low[node], low[following])
        else:
            number[following] = low[following] = len(number)
            path.append(following)
            walk.append((following, iter(successors(following))))
    return found[::-1]
