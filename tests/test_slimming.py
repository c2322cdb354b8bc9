from mapcart.build.slimming import slim


def run(text):
    names = {}
    exec(text, names)
    return names


def test_constants_become_their_values_and_vanish():
    slimmed = slim(
        {
            "protocol": "OK = 128\nBUSY = 132\nNAME = 'x'",
            "user": "from protocol import OK as FINE\n_TWO = 2\nOWN = 5\n"
            "result = FINE + protocol.BUSY * _TWO + OWN",
        }
    )
    user, protocol = run(slimmed["user"]), run(slimmed["protocol"])
    assert (user["result"], user["OWN"], protocol["NAME"]) == (397, 5, "x")
    assert not {"FINE", "_TWO", "OK", "BUSY"} & {*user, *protocol}


def test_a_name_that_is_bound_again_is_left_alone():
    text = "_A = 1\n_B = 1\ndef f(_B):\n    global _A\n    _A += _B\nf(4)"
    assert run(slim({"user": text})["user"])["_A"] == 5
