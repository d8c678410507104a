"""A c104 server and client that talk on the given loopback port."""

import datetime
import sys
import time

import c104

port = int(sys.argv[1])
moment = datetime.datetime(2024, 2, 29, 13, 45, 7, 123_000, tzinfo=datetime.UTC)
server = c104.Server(ip="127.0.0.1", port=port)
station = server.add_station(common_address=47)
for address, kind, info in [
    (11, c104.Type.M_SP_NA_1, c104.SingleInfo(on=True)),
    (12, c104.Type.M_DP_NA_1, c104.DoubleInfo(state=c104.Double.OFF, quality=c104.Quality.Blocked)),
    (13, c104.Type.M_ST_NA_1, c104.StepInfo(c104.Int7(-9), transient=False)),
    (14, c104.Type.M_ME_NA_1, c104.NormalizedInfo(actual=c104.NormalizedFloat(-0.25))),
    (15, c104.Type.M_ME_NB_1, c104.ScaledInfo(actual=c104.Int16(-1234))),
    (70_000, c104.Type.M_ME_NC_1, c104.ShortInfo(actual=230.5, quality=c104.Quality.Invalid)),
    (17, c104.Type.M_IT_NA_1, c104.BinaryCounterInfo(counter=9876, quality=c104.BinaryCounterQuality.Carry)),
    (18, c104.Type.M_ME_TF_1, c104.ShortInfo(actual=49.98, recorded_at=moment)),
]:
    station.add_point(io_address=address, type=kind).info = info
station.add_point(io_address=21, type=c104.Type.C_DC_NA_1)
station.add_point(io_address=22, type=c104.Type.C_SE_NC_1)
server.start()

client = c104.Client()
connection = client.add_connection(ip="127.0.0.1", port=port, init=c104.Init.NONE)
remote = connection.add_station(common_address=47)
commands = []
for address, kind, value in [
    (21, c104.Type.C_DC_NA_1, c104.Double.ON),
    (22, c104.Type.C_SE_NC_1, 12.5),
    (99, c104.Type.C_SC_NA_1, True),
]:
    commands.append(remote.add_point(io_address=address, type=kind))
    commands[-1].value = value
client.start()
deadline = time.monotonic() + 20
while connection.state != c104.ConnectionState.OPEN and time.monotonic() < deadline:
    time.sleep(0.05)

station.get_point(io_address=18).transmit(cause=c104.Cot.SPONTANEOUS)
connection.interrogation(common_address=47)
connection.counter_interrogation(common_address=47)
connection.clock_sync(common_address=47)
for command in commands:
    command.transmit(cause=c104.Cot.ACTIVATION)
print(connection.test(common_address=47))
client.stop()
server.stop()
