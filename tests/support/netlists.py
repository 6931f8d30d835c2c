"""Generates circuits, and writes them as .bench and as Verilog. Tests and benchmarks share it."""
import random
import re
from collections import Counter
from dataclasses import dataclass, field

DELAYS = {"NOT": 1, "BUF": 2, "BUFF": 2, "NAND": 2, "NOR": 2, "AND": 3, "OR": 3, "XOR": 4, "XNOR": 4}


@dataclass
class Circuit:
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    gates: dict[str, tuple[str, list[str]]] = field(default_factory=dict)

    def add(self, kind: str, *pins: str) -> str:
        name = f"g{len(self.gates)}"
        self.gates[name] = (kind, list(pins))
        return name

    def bench(self) -> str:
        return "".join([*(f"INPUT({net})\n" for net in self.inputs), *(f"OUTPUT({net})\n" for net in self.outputs),
                        *(f"{net} = {kind}({', '.join(pins)})\n" for net, (kind, pins) in self.gates.items())])

    def vectors(self, cycles: int, seed: int = 0) -> str:
        generator = random.Random(seed)
        return "".join(f"{generator.getrandbits(len(self.inputs)):0{len(self.inputs)}b}\n" for _ in range(cycles))

    def verilog(self, vectors: str, cycles: int, delays: str, counts_transitions: bool = True) -> str:
        """A test bench that reads the file `vectors`, and prints the ones at the outputs and each net's changes."""
        nets = {net: f"n{number}" for number, net in enumerate([*self.inputs, *self.gates])}
        fan_outs = Counter(pin for _, pins in self.gates.values() for pin in pins)
        flip_flops = {net: pins[0] for net, (kind, pins) in self.gates.items() if kind == "DFF"}
        lines = ["module bench;", f"reg [0:{len(self.inputs) - 1}] vectors [0:{cycles - 1}];",
                 "integer cycle, ones = 0; reg counting = 0;",
                 *(f"reg {nets[net]} = 0;" for net in [*self.inputs, *flip_flops])]
        period = 1
        for net, (kind, pins) in self.gates.items():
            if kind != "DFF":
                delay = 1 if delays == "unit" else DELAYS[kind] + (fan_outs[net] // 2).bit_length()
                period += delay
                lines.append(f"{kind.lower().replace('buff', 'buf')} #{delay} "
                             f"({', '.join(nets[pin] for pin in [net, *pins])});")
        counted = nets if counts_transitions else {}
        lines += [f"integer c{name} = 0; always @({name}) c{name} = c{name} + counting;" for name in counted.values()]
        lines += [f'initial begin $readmemb("{vectors}", vectors); #{period} counting = 1;',
                  f"for (cycle = 0; cycle < {cycles}; cycle = cycle + 1) begin",
                  *(f"{nets[net]} <= vectors[cycle][{index}];" for index, net in enumerate(self.inputs)),
                  "if (cycle > 0) begin", *(f"{nets[net]} <= {nets[pin]};" for net, pin in flip_flops.items()), "end",
                  f"#{period};", *(f"ones = ones + {nets[net]};" for net in dict.fromkeys(self.outputs)), "end",
                  '$display("%0d", ones);', *(f'$display("%0d", c{name});' for name in counted.values()),
                  "end endmodule"]
        return "\n".join(lines) + "\n"


def parse(bench: str) -> Circuit:
    """For tidy files."""
    circuit = Circuit()
    for line in bench.splitlines():
        words = re.findall(r"[^\s(),=]+", line.partition("#")[0])
        if words and words[0] in ("INPUT", "OUTPUT"):
            (circuit.inputs if words[0] == "INPUT" else circuit.outputs).append(words[1])
        elif words:
            circuit.gates[words[0]] = (words[1], words[2:])
    return circuit


def multiplier(bits: int) -> Circuit:
    """The inputs are two factors and the outputs their product, each with its lowest bit first."""
    circuit = Circuit([f"{factor}{bit}" for factor in "ab" for bit in range(bits)])
    columns: list[list[str]] = [[] for _ in range(2 * bits + 1)]
    for a in range(bits):
        for b in range(bits):
            columns[a + b].append(circuit.add("AND", f"a{a}", f"b{b}"))
    for column, carries in zip(columns, columns[1:]):
        while len(column) > 1:
            terms, column[:] = column[:3], column[3:]
            column.append(circuit.add("XOR", *terms))
            pairs = [circuit.add("NAND", x, y) for index, x in enumerate(terms) for y in terms[:index]]
            carries.append(circuit.add("NAND", *pairs))
        circuit.outputs.append(column[0])
    return circuit


def sequential(gates: int, seed: int) -> Circuit:
    """Random gates that mostly read recent nets, with a flip-flop for every ten."""
    generator = random.Random(seed)
    circuit = Circuit([f"i{number}" for number in range(12)])
    flip_flops = [f"q{number}" for number in range(gates // 10)]
    sources = circuit.inputs + flip_flops
    nets = generator.sample(sources, 8)
    for _ in range(gates):
        kind = generator.choice(list(DELAYS))
        pins = [generator.choice(nets[-40:] if generator.random() < 0.7 else sources)
                for _ in range(1 if kind in ("NOT", "BUF", "BUFF") else generator.choice([2, 2, 2, 3, 4, 6]))]
        nets.append(circuit.add(kind, *pins))
    circuit.gates |= {net: ("DFF", [generator.choice(nets)]) for net in flip_flops}
    circuit.outputs = generator.sample(nets[8:], 10) + circuit.inputs[:1] + flip_flops[:1]
    return circuit
