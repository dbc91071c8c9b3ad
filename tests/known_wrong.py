"""The draws of the search's sample whose verdict the bench is known to get wrong, by level and by kind.

To see one: python benchmarks/wrong_verdicts.py --seed 1 --replay runs:315
When you mend a cause, take its draws out of this list. Never add a draw to it to get a change through.
"""

SEED = 1
KNOWN_WRONG = {
    "bursts": {
        "false_pass: bit rate": [174],
        "false_pass: carrier's phase": [98, 163, 298],
        "false_pass: level after the burst": [
            26,
            30,
            102,
            120,
            145,
            210,
            239,
            257,
            287,
            319,
            332,
            337,
            402,
            414,
            434,
            459,
        ],
        "false_pass: level before the burst": [12, 166, 349, 397, 444, 476],
        "false_pass: power": [450],
        "false_pass: short-term stability": [474],
        "false_pass: spurious mask": [15, 54, 89, 109, 118, 193, 207, 224, 245, 246, 279, 392, 449, 468, 482, 486],
        "false_pass: symmetry": [24, 97, 164, 339],
        "needless_incomplete: the phase jumps": [83, 320, 480, 719],
    },
    "runs": {
        "false_fail: encoding": [506],
        "false_fail: other_limits: message_hex": [190],
        "false_fail: other_limits: the homer stayed on through a burst": [284],
        "false_fail: power_dbm": [17],
        "false_pass: any breach, in a cancellation": [276],
        "false_pass: burst that dies or drops out": [315],
        "false_pass: burst while off or armed": [117, 527],
        "false_pass: frequency": [426],
        "false_pass: level after the burst": [264],
        "false_pass: level before the burst": [402],
        "false_pass: position, in navigation": [497],
        "false_pass: spurious mask, into the mismatch": [594],
        "false_pass: temperature of the test": [3],
        "needless_incomplete: conditions (gaps: none)": [16, 147],
        "needless_incomplete: traceback: ValueError in get": [438],
    },
    "campaigns": {
        "false_pass: ageing: drift in five years": [100],
        "false_pass: law: a failure never leaves without a word": [11],
        "false_pass: law: a file that says less improves nothing": [9, 16, 19],
        "false_pass: law: another design's evidence clears nothing": [2, 4, 10],
        "false_pass: law: another origin changes no drift (ageing)": [7],
        "false_pass: law: evidence for one item clears no other": [5, 12, 13, 15],
        "false_pass: law: only the stated claim makes an item n/a": [24],
        "false_pass: law: other units change no verdict (antenna)": [236],
        "false_pass: law: rows to spare change no verdict (antenna)": [0],
        "false_pass: law: two units' powers are not joined": [14],
    },
}
