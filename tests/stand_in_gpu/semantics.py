"""What each PTX instruction does, as the C++ of a handler for all 32 lanes.

A handler is made per opcode and operand kinds: r (a register of up to 32 bits), d (64 bits),
p (predicate), n (negated predicate), i (immediate) and _ (no destination). Results come first.
"""

import re

TYPE = re.compile(r"[usb](8|16|32|64)|f32|f64|pred|[us]16x2")
SPACES = {"global": "GLOBAL", "const": "GLOBAL", "param": "GLOBAL", "local": "LOCAL"}
SPACES |= {"shared": "SHARED", "shared::cta": "SHARED", "frame": "LOCAL"}
HINTS = re.compile(
    r"nc|volatile|weak|relaxed|acquire|release|acq_rel|cta|gpu|sys|c[agsv]|lu|w[bt]|L[12]::\w+"
)
NO_EFFECT = re.compile(
    r"(membar|fence|prefetchu?|nanosleep|bar\.warp\.sync|cp\.async\.(commit|wait)_\w+)\b"
)
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
COMPARISONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
LOGIC = {"and": "a & b", "or": "a | b", "xor": "a ^ b"}
COMBINATIONS = LOGIC | {"add": "a + b", "min": "least(a, b)", "max": "most(a, b)"}
ATOMICS = COMBINATIONS | {
    "exch": "b",
    "cas": "a == b ? c : a",
    "inc": "a >= b ? 0 : a + 1",
    "dec": "a == 0 || a > b ? b : a - 1",
}
# name: the types of the result and the sources (T is the instruction's), and the result.
INTEGER = {name: ("T T T", value) for name, value in COMBINATIONS.items()} | {
    "sub": ("T T T", "a - b"),
    "div": ("T T T", "!b ? T(-1) : SIGNED && b == T(-1) ? T(-a) : T(a / b)"),
    "rem": ("T T T", "!b ? T(-1) : SIGNED && b == T(-1) ? T(0) : T(a % b)"),
    "abs": ("T T", "a < 0 ? -a : a"),
    "neg": ("T T", "-a"),
    "not": ("T T", "BITS == 1 ? !a : ~a"),
    "cnot": ("T T", "!a"),
    "shl": ("T T u32", "b < BITS ? a << b : 0"),
    "shr": ("T T u32", "SIGNED || b < BITS ? a >> least(b, BITS - 1) : 0"),
    "sad": ("T T T T", "c + (a < b ? b - a : a - b)"),
    "popc": ("u32 T", "__builtin_popcountll(a)"),
    "clz": ("u32 T", "BITS - 1 - top_bit(a)"),
    "brev": ("T T", "reverse(a) >> (64 - BITS)"),
    "bfind": ("u32 T", "top_bit(a < 0 ? ~a : a)"),
    "bfind.shiftamt": ("u32 T", "(a < 0 ? ~a : a) ? BITS - 1 - top_bit(a < 0 ? ~a : a) : -1"),
    "bfe": ("T T u32 u32", "extract(a, b, c)"),
    "bfi": ("T T T u32 u32", "insert(a, b, c, d)"),
    "fns": ("T T u32 s32", "nth_set(a, b, c)"),
    "prmt": ("T T T T", "permute(a, b, c)"),
    "lop3": ("T T T T T", "lookup(a, b, c, d)"),
    "shf.l.wrap": ("T T T T", "(u64(b) << 32 | a) << (c & 31) >> 32"),
    "shf.l.clamp": ("T T T T", "(u64(b) << 32 | a) << least(c, 32u) >> 32"),
    "shf.r.wrap": ("T T T T", "(u64(b) << 32 | a) >> (c & 31)"),
    "shf.r.clamp": ("T T T T", "(u64(b) << 32 | a) >> least(c, 32u)"),
    "bmsk.wrap": ("T T T", "insert(~0u, 0u, a & 31, b & 31)"),
    "bmsk.clamp": ("T T T", "insert(~0u, 0u, least(a, 32u), least(b, 32u))"),
    "szext.wrap": ("T T u32", "extract(a, 0, b & 31)"),
    "szext.clamp": ("T T u32", "extract(a, 0, least(b, 32u))"),
    "add.sat": ("T T T", "saturate<T>(W(a) + b)"),
    "sub.sat": ("T T T", "saturate<T>(W(a) - b)"),
    "min.relu": ("T T T", "most(least(a, b), T(0))"),
    "max.relu": ("T T T", "most(most(a, b), T(0))"),
    "mul.lo": ("T T T", "a * b"),
    "mul.hi": ("T T T", "W(a) * b >> BITS"),
    "mul.wide": ("W T T", "W(a) * b"),
    "mad.lo": ("T T T T", "a * b + c"),
    "mad.hi": ("T T T T", "T(W(a) * b >> BITS) + c"),
    "mad.wide": ("W T T W", "W(a) * b + c"),
    "mul24.lo": ("T T T", "extract(a, 0, 24) * extract(b, 0, 24)"),
    "mul24.hi": ("T T T", "W(extract(a, 0, 24)) * extract(b, 0, 24) >> 16"),
    "mad24.lo": ("T T T T", "extract(a, 0, 24) * extract(b, 0, 24) + c"),
    "activemask": ("T", "mask"),
    "bar.red.popc": ("T", "w.yes_votes"),
    "bar.red.or": ("T", "w.yes_votes != 0"),
    "bar.red.and": ("T", "w.yes_votes == w.voters"),
}
# The approximate ones are computed exactly, and so are not the hardware's bit for bit.
FLOAT = {
    "add": "a + b",
    "sub": "a - b",
    "mul": "a * b",
    "div": "a / b",
    "fma": "std::fma(a, b, c)",
    "mad": "std::fma(a, b, c)",
    "neg": "-a",
    "abs": "std::fabs(a)",
    "min": "a == b ? (std::signbit(a) ? a : b) : std::fmin(a, b)",
    "max": "a == b ? (std::signbit(a) ? b : a) : std::fmax(a, b)",
    "copysign": "std::copysign(b, a)",
    "rcp": "1 / a",
    "sqrt": "std::sqrt(a)",
    "rsqrt": "1 / std::sqrt(a)",
    "ex2": "std::exp2(a)",
    "lg2": "std::log2(a)",
    "sin": "std::sin(a)",
    "cos": "std::cos(a)",
}
VIDEO = {
    "vadd": "x + y",
    "vsub": "x - y",
    "vabsdiff": "x < y ? y - x : x - y",
    "vmin": "least(x, y)",
    "vmax": "most(x, y)",
    "vavrg": "(x + y + (x + y >= 0)) >> 1",
}
WHOLE = {"rni": "std::nearbyint", "rzi": "std::trunc", "rmi": "std::floor", "rpi": "std::ceil"}


class Unsupported(Exception):
    """PTX that the executor does not know."""


def handler(opcode, kinds):
    """The body of a handler, or None for an instruction without effect."""
    if NO_EFFECT.match(opcode) or opcode in ("bra", "exit", "trap", "bar.sync"):
        return None
    try:
        return _Handler(opcode, kinds).body()
    except (KeyError, IndexError, ValueError):
        raise Unsupported(f"unknown instruction {opcode} with operands {kinds}") from None


def _width(kind):
    return 1 if kind == "pred" else 32 if kind.endswith("x2") else int(kind[1:])


def _native(kind):
    return "bool" if kind == "pred" else "u32" if kind.endswith("x2") else kind.replace("b", "u")


class _Handler:
    def __init__(self, opcode, kinds):
        self.name, *parts = opcode.split(".")
        self.types = [part for part in parts if TYPE.fullmatch(part)]
        self.modifiers = [part for part in parts if not TYPE.fullmatch(part)]
        self.kinds = kinds

    def take(self, *choices):
        """Removes the modifier among these, if any. One that nothing takes is an error."""
        found = next((name for name in self.modifiers if name in choices), None)
        if found:
            self.modifiers.remove(found)
        return found

    def body(self):
        kind = self.types[-1] if self.types else "u32"
        wide = f"{'s' if kind[0] == 's' else 'u'}{max(16, 2 * _width(kind))}"
        self.is_float = kind[0] == "f"
        if hasattr(self, f"op_{self.name}"):
            code = getattr(self, f"op_{self.name}")()
        elif self.name[0] == "v":
            code = self.video()
        else:
            code = self.floating() if self.is_float else self.integer()
        if self.modifiers:
            raise ValueError
        return (
            f"using T = {_native(kind)}; using W = {wide}; constexpr u32 BITS = {_width(kind)};"
            f"constexpr bool SIGNED = std::is_signed_v<T>; {self.operands()} {code}"
        )

    def operands(self):
        forms = {"r": "const u32* v{0} = w.at<u32>(op.arg[{0}]);", "_": ""}
        forms["d"] = "const u64* v{0} = w.at<u64>(op.arg[{0}]);"
        forms["i"] = "const u64 v{0} = op.arg[{0}];"
        forms["p"] = "const u32 v{0} = *w.at<u32>(op.arg[{0}]);"
        forms["n"] = "const u32 v{0} = ~*w.at<u32>(op.arg[{0}]);"
        return "".join(forms[kind].format(i) for i, kind in enumerate(self.kinds))

    def read(self, index, kind, lane="l"):
        index %= len(self.kinds)
        value = {"i": f"v{index}", "p": f"(v{index} >> {lane} & 1)"}
        value["n"] = value["p"]
        return f"as<{kind}>({value.get(self.kinds[index], f'v{index}[{lane}]')})"

    def lanes(self, results, sources, before="", loop="LANES", setup="", unread=0):
        """`results` are (type, value) pairs, and `sources` the types of a, b, c and d."""
        if len(results) + len(sources) + unread != len(self.kinds):
            raise ValueError
        step = "".join(
            f"const {kind} {name} = {self.read(len(results) + i, kind)};"
            for i, (name, kind) in enumerate(zip("abcd", sources))
        )
        step, commits = step + before, ""
        for i, (kind, value) in enumerate(results):
            if self.kinds[i] != "_":
                stored = {"r": "u32", "p": "u32", "d": "u64"}[self.kinds[i]]
                setup += f"{stored} out{i}[32];"
                step += f"out{i}[l] = bits_of({kind}({value}));"
                commit = "commit_predicate" if self.kinds[i] == "p" else "commit"
                commits += f"{commit}(w.at<{stored}>(op.arg[{i}]), out{i}, mask);"
        return f"{setup} {loop} {{ {step} }} {commits}"

    def integer(self):
        if "cc" in self.modifiers or self.name in ("addc", "subc", "madc"):
            return self.carrying()
        signature, value = INTEGER[".".join([self.name, *self.modifiers])]
        self.modifiers = []
        result, *sources = signature.split()
        if self.types[-1].endswith("x2"):
            halves = [
                f"u32(u16([](T a, T b) {{ return {value}; }}(a >> {at}, b >> {at}))) << {at}"
                for at in (0, 16)
            ]
            value = re.sub(r"\bT\b", self.types[-1][:3], " | ".join(halves))
        return self.lanes([(result, value)], sources)

    def carrying(self):
        term = "U(a)"
        if self.name.startswith("mad"):
            term = {"lo": "U(a * b)", "hi": "U(W(a) * b >> BITS)"}[self.take("lo", "hi")]
        sign = {"add": "+", "mad": "+", "sub": "-"}[self.name[:3]]
        last = "c" if self.name.startswith("mad") else "b"
        carried = "w.carry[l]" if self.name[3:] else "0"
        step = f"const u128 sum = u128({term}) {sign} U({last}) {sign} {carried};"
        step += "w.carry[l] = sum >> BITS & 1;" if self.take("cc") else ""
        sources, setup = ["T"] * (len(self.kinds) - 1), "using U = std::make_unsigned_t<T>;"
        return self.lanes([("T", "sum")], sources, step, "EACH_OF (mask)", setup)

    def finishing(self, value, flushes):
        value = f"flush({value})" if flushes else value
        return f"std::fmin(std::fmax({value}, 0), 1)" if self.take("sat") else f"canonical({value})"

    def floating(self):
        flushes, value = self.take("ftz"), FLOAT[self.name]
        self.take("rn", "approx", "full")
        value = re.sub(r"\b([abc])\b", r"flush(\1)", value) if flushes else value
        sources = ["T"] * (len(self.kinds) - 1)
        return self.lanes([("T", self.finishing(f"T({value})", flushes))], sources)

    def video(self):
        name, parts = re.fullmatch(r"(.*?)([24]?)", self.name).groups()
        bits = 32 // int(parts or 1)
        value = f"x {COMPARISONS[self.take(*COMPARISONS)]} y" if name == "vset" else VIDEO[name]
        *result, first, second = (f"{kind[0]}{bits}" for kind in self.types)
        value = f"saturate<{result[0]}>({value})" if self.take("sat") else value
        adds = self.take("add")
        merge = "sum += value" if adds else f"sum |= u32(u{bits}(value)) << at"
        step = (
            f"u32 sum = {'c' if adds else 0}; for (int at = 0; at < 32; at += {bits}) {{"
            f"const s64 x = {first}(a >> at), y = {second}(b >> at), value = {value}; {merge}; }}"
        )
        return self.lanes([("u32", "sum")], ["u32"] * (len(self.kinds) - 1), step)

    def dot(self, bits, skipped):
        first, second = (kind[0] for kind in self.types)
        terms = [
            f"{first}{bits}(a >> {bits * i}) * {second}8(b >> {8 * (i + skipped)})"
            for i in range(32 // bits)
        ]
        return self.lanes([("u32", " + ".join(["c", *terms]))], ["u32"] * 3)

    def op_dp4a(self):
        return self.dot(8, 0)

    def op_dp2a(self):
        return self.dot(16, {"lo": 0, "hi": 2}[self.take("lo", "hi")])

    def op_mov(self):
        """The parser marks the forms with a vector as `pack` and `unpack`."""
        form, parts = self.take("pack", "unpack"), len(self.kinds) - 1
        if not form:
            return self.lanes([("T", "a")], ["T"])
        bits = _width(self.types[0]) // parts
        if form == "unpack":
            return self.lanes([(f"u{bits}", f"a >> {bits * i}") for i in range(parts)], ["T"])
        value = " | ".join(f"T({'abcd'[i]}) << {bits * i}" for i in range(parts))
        return self.lanes([("T", value)], [f"u{bits}"] * parts)

    def op_selp(self):
        return self.lanes([("T", "c ? a : b")], ["T", "T", "bool"])

    def op_slct(self):
        kind, test = _native(self.types[0]), "flush(c)" if self.take("ftz") else "c"
        return self.lanes([(kind, f"{test} >= 0 ? a : b")], [kind, kind, "T"])

    def comparison(self):
        """The test, its opposite, and the sources."""
        a, b = ("flush(a)", "flush(b)") if self.take("ftz") else "ab"
        name, unordered = self.modifiers.pop(0), "(a != a || b != b)"
        if name in ("nan", "num"):
            test = unordered if name == "nan" else f"!{unordered}"
        else:
            test = f"{a} {COMPARISONS[name.removesuffix('u')]} {b}"
            if self.is_float:
                test += f" || {unordered}" if name.endswith("u") else f" && !{unordered}"
        if logic := self.take(*LOGIC):
            joint = f"{LOGIC[logic][2]} c"
            return f"({test}) {joint}", f"!({test}) {joint}", ["T", "T", "bool"]
        return test, f"!({test})", ["T", "T"]

    def op_setp(self):
        *tests, sources = self.comparison()
        results = [("bool", test) for test in tests[: len(self.kinds) - len(sources)]]
        return self.lanes(results, sources)

    def op_set(self):
        test, _, sources = self.comparison()
        true = "0x3F800000" if self.types[0] == "f32" else "~0u"
        return self.lanes([("u32", f"({test}) ? {true} : 0")], sources)

    def op_cvt(self):
        result, _ = self.types
        flushes = self.take("ftz")
        value = "flush(a)" if flushes and self.is_float else "a"
        rounding = self.take("rn", "rz", "rm", "rp", *WHOLE)
        if rounding in WHOLE:
            value = f"{WHOLE[rounding]}({value})"
        elif rounding and rounding != "rn":
            value = f"directed<{result}>({value}, '{rounding[1]}')"
        if result[0] == "f":
            value = self.finishing(f"{result}({value})", flushes)
        elif self.take("sat") or self.is_float:
            value = f"{'to_integer' if self.is_float else 'saturate'}<{result}>({value})"
        return self.lanes([(result, value)], ["T"])

    def window(self):
        space = SPACES[self.take(*SPACES)]
        return "0" if space == "GLOBAL" else f"{space}_WINDOW"

    def op_cvta(self):
        return self.lanes([("T", f"a {'-' if self.take('to') else '+'} {self.window()}")], ["T"])

    def op_isspacep(self):
        return self.lanes([("bool", f"a >> 56 << 56 == {self.window()}")], ["u64"])

    def access(self, index, access, size, name="at", offset="op.offset"):
        """Makes the host addresses of an operand."""
        self.modifiers = [name for name in self.modifiers if not HINTS.fullmatch(name)]
        space = SPACES.get(self.take(*SPACES), "GENERIC")
        address = f"{self.read(index, 'u64')} + {offset}"
        address = f"u32({address})" if self.kinds[index] == "r" or space == "SHARED" else address
        return (
            f"u64 {name}[32]; LANES {name}[l] = {address};"
            f"const bool same_{name} = resolve(w, {space}, {access}, {name}, {size}, mask);"
        )

    def op_ld(self):
        count = int((self.take("v2", "v4") or "v1")[1])
        setup = self.access(-1, "LOAD", f"{count} * sizeof(T)")
        same, each = (
            self.lanes([("T", f"((T*)at[{lane}])[{i}]") for i in range(count)], [], unread=1)
            for lane in "0l"
        )
        return f"{setup} if (same_at) {{ {same} }} else {{ {each} }}"

    op_ldu = op_ld

    def op_st(self):
        count = int((self.take("v2", "v4") or "v1")[1])
        access = "VOLATILE" if "volatile" in self.modifiers else "STORE"
        setup = self.access(0, access, f"{count} * sizeof(T)")
        stores = "".join(f"((T*)at[l])[{i}] = {self.read(1 + i, 'T')};" for i in range(count))
        # Lanes may store to one place together only if they agree on the value.
        lost = " || ".join(
            f"bits_of(((T*)at[l])[{i}]) != bits_of({self.read(1 + i, 'T')})" for i in range(count)
        )
        check = (
            f'if (same_at) EACH_OF (mask) if ({lost}) fail("race between stores of two values");'
        )
        stored = self.lanes([], [], stores, "EACH_OF (mask)", setup, 1 + count)
        return stored + check * (access == "STORE")

    def op_cp(self):
        """cp.async, done at once. The parser appends the source's offset to the operands."""
        if not (self.take("async") and self.take("global")):
            raise ValueError
        size, filled = self.read(2, "u32", "0"), self.read(-2, "u32")
        setup = self.access(0, "STORE", size)
        self.modifiers.append("global")
        setup += self.access(1, "LOAD", size, "from", self.read(-1, "u64"))
        copy = f"memset((u8*)at[l], 0, {size}); memcpy((u8*)at[l], (u8*)from[l], {filled});"
        return f"{setup} EACH_OF (mask) {{ {copy} }}"

    def op_atom(self):
        results = [("T", "a")] * (self.name == "atom")
        setup = self.access(len(results), "ATOMIC", "sizeof(T)")
        step = f"const T a = *(T*)at[l], b = {self.read(len(results) + 1, 'T')};"
        step += f"const T c = {self.read(-1, 'T')}; *(T*)at[l] = {ATOMICS[self.take(*ATOMICS)]};"
        return self.lanes(
            results, [], step, "EACH_OF (mask)", setup, len(self.kinds) - len(results)
        )

    op_red = op_atom

    def collective(self, results, sources, step="", setup="", loop="LANES", unread=0):
        if not self.take("sync"):
            raise ValueError
        return self.lanes(results, sources, step, loop, setup, unread + 1)

    def op_shfl(self):
        modes = "up", "down", "bfly", "idx"
        count = len(self.kinds) - 4
        step = (
            f"const int found = shuffled({modes.index(self.take(*modes))}, l, b, c);"
            "const int from = found < 0 ? l : found;"
        )
        # What is read from a lane that takes no part is undefined.
        value = f"w.members[l] >> from & 1 ? {self.read(count, 'T', 'from')} : 0xA5A5A5A5"
        return self.collective([("T", value), ("bool", "found >= 0")][:count], ["T"] * 3, step)

    def op_vote(self):
        tests = {"ballot": "yes", "any": "yes != 0", "all": "yes == w.members[l]"}
        tests["uni"] = "!yes || yes == w.members[l]"
        votes = "-u32(v1 != 0)" if self.kinds[1] == "i" else "v1"
        step = f"const u32 yes = {votes} & w.members[l];"
        return self.collective([("T", tests[self.take(*tests)])], [], step, unread=1)

    def op_match(self):
        count = len(self.kinds) - 2
        step = (
            "u32 same = 0; for (u32 k = 0; k < 32; ++k)"
            f" same |= u32({self.read(count, 'T', 'k')} == a) << k; same &= w.members[l];"
        )
        everyone = [("u32", "same == w.members[l] ? same : 0"), ("bool", "same == w.members[l]")]
        results = {"any": [("u32", "same")], "all": everyone[:count]}[self.take("any", "all")]
        return self.collective(results, ["T"], step)

    def op_redux(self):
        step = (
            "if (const u32 members = w.members[l]; members != known) {"
            f" known = members, total = a; EACH_OF (members & ~(1u << own)) {{"
            f" const T a = total, b = {self.read(1, 'T')};"
            f" total = {COMBINATIONS[self.take(*COMBINATIONS)]}; }} }}"
        )
        step, setup = "const u32 own = l;" + step, "u32 known = 0; T total = 0;"
        return self.collective([("T", "total")], ["T"], step, setup, "EACH_OF (mask)")
