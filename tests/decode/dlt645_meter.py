"""Gives values to the meter of the dlt645 package, and prints each read and its reply."""

import sys

from dlt645 import MeterServerService
from dlt645.protocol.protocol import DLT645Protocol

# The server is never started.
meter = MeterServerService.new_tcp_server("127.0.0.1", 0)
meter.set_address("123456789012")
for argument in sys.argv[1:]:
    text, value = argument.split("=")
    identifier = int(text, 16)
    assert (meter.set_02 if identifier >> 24 else meter.set_00)(identifier, float(value))
    request = DLT645Protocol.build_frame(meter.address, 0x11, identifier.to_bytes(4, "little"))
    print("TX:", request.hex(" "))
    print("RX:", meter.handle_request(DLT645Protocol.deserialize(request)).hex(" "))
