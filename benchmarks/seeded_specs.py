"""Builds 100 seeded specs on boards that can be ordered, and follows the advice on those that warn.

python benchmarks/seeded_specs.py [--classic] [NUMBER ...]

A spec is 2 to 40 GHz, 1 to 15 % wide, of order 2 to 8 and 15, 18 or 20 dB of return loss. It names
a board and a fab, and leaves all else to siwcad. The board can be ordered: the fab's profile sells
that laminate, thickness and copper. It is from a hundredth to a tenth of a wavelength thick.

A finding is caused by the spec if closed forms show, from the band and the board alone, that even
the widest single-mode guide must have it:

- `spec-centre`, `spec-bandwidth` and `spec-ripple`, where Qu·FBW is under 4;
- `via-size`, where the fab's thinnest via is over an eighth of the guide;
- `leakage`, where every via under that eighth is thinner than the fab's spacing between holes.

Any other finding counts against siwcad, and so does every refusal. Every change that a message
names is then read out of its words and made, and the changed spec must build with no finding at
all. `--classic` is a quick screen by closed forms, with nothing solved.
"""

import math
import random
import sys
import time
from pathlib import Path

import siwcad
from siwcad.design.catalogue.fabs import fab_profile
from siwcad.design.catalogue.laminates import laminate
from siwcad.design.keys import fab_limits
from siwcad.design.substrates import stackup_of
from siwcad.physics.constants import SPEED_OF_LIGHT
from siwcad.physics.guide import SINGLE_MODE_BAND, unloaded_q, wall_inset, width_for_cutoff

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from following import followed, messages_of

COUNT = 100
FABS = ("jlcpcb", "jlcpcb-rf", "oshpark", "pcbway")


def specs():
    rng = random.Random(18)
    boards = [
        (fab, offer.material, height, offer.coppers[0])
        for fab in FABS
        for offer in fab_profile(fab).sells
        for height in offer.heights
    ]
    for _ in range(COUNT):
        centre, fraction = 2 * 20 ** rng.random(), rng.uniform(0.01, 0.15)
        low, high = (round(centre * (1 + side * fraction / 2), 4) for side in (-1, 1))
        fab, material, height, copper = rng.choice(
            [
                board
                for board in boards
                if 0.01 <= board[2] * laminate(board[1]).er ** 0.5 * high / SPEED_OF_LIGHT <= 0.1
            ]
        )
        yield {
            "substrate": {"material": material, "height": height, "copper": copper},
            "spec": {
                "passband": [low, high],
                "order": rng.randint(2, 8),
                "return_loss": rng.choice([15, 18, 20]),
            },
            "fab": {"profile": fab},
        }


def caused_by_the_spec(design):
    """The rules that no choice of siwcad's could keep."""
    (low, high), stack, limits = design.spec.passband, stackup_of(design), fab_limits(design.fab)
    centre, thinnest = math.sqrt(low * high), limits.thinnest_via(stack.thickness)
    widest = width_for_cutoff(high / SINGLE_MODE_BAND[1], stack.er_at(centre))
    eighth = (widest + wall_inset(widest / 8, widest / 4)) / 8
    rules = set()
    if unloaded_q(centre, widest, stack) * (high - low) / centre < 4:
        rules |= {"spec-centre", "spec-bandwidth", "spec-ripple"}
    if thinnest >= eighth:
        rules.add("via-size")
    if limits.hole_spacing > eighth:
        rules.add("leakage")
    return rules


def main(numbers, classic):
    clean = excused = mended = count = 0
    for number, values in enumerate(specs(), 1):
        if numbers and number not in numbers:
            continue
        design, start = siwcad.design_from_values(values), time.process_time()
        messages = messages_of(values, solve=not classic, with_yield=True)
        against = set(messages) - caused_by_the_spec(design)
        count, clean, excused = count + 1, clean + (not messages), excused + (not against)
        (low, high), board = design.spec.passband, design.substrate
        print(
            f"{number:3} {(low + high) / 2:5.2f} GHz {200 * (high - low) / (low + high):4.1f} % "
            f"n={design.spec.order} {design.spec.return_loss:g} dB {board.height:g} mm "
            f"{board.material}, {design.fab.profile}: {time.process_time() - start:.1f} s",
            *(rule + "!" * (rule in against) for rule in messages),
            flush=True,
        )
        if messages:
            changed = followed(values, messages.values())
            left = messages_of(*changed, solve=not classic) if changed else messages
            mended += not left
            for advice in dict.fromkeys(each.split("; ")[-1] for each in messages.values()):
                print("     ", advice)
            print("      leaves", *left or ["no finding"], flush=True)
    print(f"{excused} of {count} have no finding but the spec's own, and {clean} have none at all")
    print(f"the advice clears {mended} of the other {count - clean}")


if __name__ == "__main__":
    main({int(word) for word in sys.argv[1:] if word.isdigit()}, "--classic" in sys.argv)
