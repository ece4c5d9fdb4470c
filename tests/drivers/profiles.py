"""The devices that labs own, and case 1 wired to each.

`docs/hardware.md` says which of these figures were found in a source, and which are from memory.
Where it is not known whether a device has a property, it lacks it here.
"""

from dataclasses import dataclass, field, replace

from labapp.setups.files import example_hardware


@dataclass(frozen=True)
class Converter:
    """A device's analogue inputs, or its outputs. One whose `fastest` is 0 has no sample clock."""

    count: int
    volts: tuple
    fastest: float
    slowest: float = 0.1
    timebase: float = 80e6
    """The rates that it has are this, divided by a whole number."""
    bits: int = 16
    delay: int = 0
    """Samples. Only a delta-sigma converter has any."""
    modes: tuple = ("DIFF",)
    multiplexed: bool = False
    """The channels then share `fastest`, and a differential one takes two pins."""
    corner: float = 0.0
    currents: tuple = ()

    def pair(self, number):
        """The second pin of a differential channel on a multiplexed card, if it has one."""
        step = min(self.count // 2, 8)
        return number + step if self.multiplexed and number // step % 2 == 0 else None

    def modes_of(self, number):
        """The default comes first."""
        return self.modes[1:] if self.multiplexed and not self.pair(number) else self.modes


@dataclass(frozen=True)
class Model:
    product: str
    ai: Converter | None = None
    ao: Converter | None = None
    lines: int = 0
    lines_together: int = 1
    """A watchdog wants a state for every line of a group of so many."""
    chassis: bool = False
    watchdog: bool = False
    names_trigger: bool = True
    routes_trigger: bool = True


TEN, SCANNED = (-10, 10), {"multiplexed": True, "modes": ("DIFF", "RSE", "NRSE")}
LOW_COST = SCANNED | {"modes": ("DIFF", "RSE"), "bits": 14}
IEPE = {"modes": ("PSEUDO_DIFF",), "delay": 40, "bits": 24}

CDAQ_9174 = Model("cDAQ-9174", chassis=True)
CDAQ_9185 = Model("cDAQ-9185", chassis=True, watchdog=True)
NI_9234 = Model(
    "NI 9234",
    ai=Converter(4, (-5, 5), 51200, 51200 / 31, 51200, corner=0.5, currents=(0, 0.002), **IEPE),
)
NI_9215 = Model("NI 9215", ai=Converter(4, TEN, 1e5))
NI_9263 = Model("NI 9263", ao=Converter(4, TEN, 1e5))
NI_9260 = Model("NI 9260", ao=Converter(2, (-4.24, 4.24), 51200, 1613, 51200, delay=30))
NI_9472 = Model("NI 9472", lines=8)
NI_9401 = Model("NI 9401", lines=8, lines_together=4)
USB_4431 = Model(
    "USB-4431",
    ai=Converter(4, TEN, 102400, 1000, corner=0.8, currents=(0, 0.0021), **IEPE),
    ao=Converter(1, (-3.5, 3.5), 96000, 800, 96000, delay=36),
)
USB_6001 = Model(
    "USB-6001",
    ai=Converter(8, TEN, 20000, **LOW_COST),
    ao=Converter(2, TEN, 5000),
    lines=8,
    names_trigger=False,
    routes_trigger=False,
)
USB_6009 = replace(
    USB_6001,
    product="USB-6009",
    ai=Converter(8, (-10, 10, -20, 20), 48000, **LOW_COST),
    ao=Converter(2, (0, 5), 0),
)
USB_6212 = Model(
    "USB-6212",
    ai=Converter(16, TEN, 4e5, timebase=20e6, **SCANNED),
    ao=Converter(2, TEN, 2.5e5, timebase=20e6),
    lines=16,
    names_trigger=False,
)
PCIE_6363 = Model(
    "PCIe-6363",
    ai=Converter(32, TEN, 1e6, timebase=1e8, **SCANNED),
    ao=Converter(4, TEN, 1e8 / 35, timebase=1e8),
    lines=32,
    watchdog=True,
)


def chassis(model, output=NI_9263):
    modules = enumerate([NI_9234, NI_9215, output, NI_9472], 1)
    return {"cDAQ1": model} | {f"cDAQ1Mod{slot}": module for slot, module in modules}


@dataclass(frozen=True)
class Profile:
    """Devices by name. On a card, the sensors are on ai0 upwards, and the wire-back is next."""

    devices: dict
    sensor: dict = field(default_factory=dict)
    sensors: int = 7

    def setup(self):
        example = example_hardware()
        if "cDAQ1" in self.devices:
            return example
        values, room = example.model_dump(), self.devices["Dev1"].ai.count > self.sensors
        lines = [f"{list(self.devices)[-1]}/port0/line{number}" for number in (0, 1)]
        return example.changed(
            channels=[
                channel | {"input": f"Dev1/ai{number}"} | self.sensor
                for number, channel in enumerate(values["channels"][: self.sensors])
            ],
            elements=[values["elements"][0] | {"lines": lines}],
            ni={
                "output": "Dev1/ao0",
                "wire_back": f"Dev1/ai{self.sensors}" if room else None,
                "wire_back_terminal": self.sensor.get("terminal"),
            },
            safety={} if self.sensors == 7 else {"drift_warn": None, "drift_abort": None},
        )


CONDITIONED = {"iepe": False, "terminal": "rse"}
ABLE = {
    "cDAQ-9174": Profile(chassis(CDAQ_9174)),
    "cDAQ-9185": Profile(chassis(CDAQ_9185)),
    "cDAQ-9185 with a 9260": Profile(chassis(CDAQ_9185, NI_9260)),
    "USB-4431 with a USB-6009": Profile({"Dev1": USB_4431, "Dev2": USB_6009}, sensors=4),
    "USB-6001": Profile({"Dev1": USB_6001}, CONDITIONED),
    "USB-6212": Profile({"Dev1": USB_6212}, CONDITIONED),
    "PCIe-6363": Profile({"Dev1": PCIE_6363}, CONDITIONED),
}
PROFILES = ABLE | {
    "USB-4431": Profile({"Dev1": USB_4431}, sensors=4),
    "USB-6009": Profile({"Dev1": USB_6009}, CONDITIONED),
}
