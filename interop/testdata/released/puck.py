import random, struct, sys
import msgpack

DESCRIPTION = {
    "format": "parmod.env", "version": 1, "name": "puck", "state": ["x", "v"],
    "low": [-1], "high": [1], "propositions": ["left", "right"], "horizon": 200,
}
pucks = {}

def answer(request):
    if request["op"] == "describe":
        return DESCRIPTION
    state, labels = b"", []
    for i, lane in enumerate(request["lanes"]):
        if request["op"] == "reset":
            x, v = random.Random(request["seeds"][i]).uniform(-0.2, 0.2), 0.0
        else:
            x, v = pucks[lane]
            (force,) = struct.unpack_from("<d", request["actions"], 8 * i)
            x, v = x + 0.1 * v, 0.9 * v + 0.3 * force
        pucks[lane] = x, v
        state += struct.pack("<2d", x, v)
        labels.append((x < -1) | (x > 1) << 1)
    return {"state": state, "labels": labels}

while size := sys.stdin.buffer.read(4):
    request = msgpack.unpackb(sys.stdin.buffer.read(int.from_bytes(size, "little")))
    reply = msgpack.packb(answer(request))
    sys.stdout.buffer.write(len(reply).to_bytes(4, "little") + reply)
    sys.stdout.buffer.flush()
