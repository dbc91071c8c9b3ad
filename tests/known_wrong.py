"""The draws of the search's sample whose verdict the bench is known to get wrong, by level and by kind.

To see one: python benchmarks/wrong_verdicts.py --seed 1 --replay campaigns:11
When you mend a cause, take its draws out of this list. Never add a draw to it to get a change through.
"""

SEED = 1
KNOWN_WRONG = {
    "bursts": {},
    "runs": {},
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
# Later draws that stay in the sample, since each stands for a kind that is easy to get wrong.
HARD = {
    "bursts": [719],
    "runs": [117, 147, 190, 264, 276, 284, 315, 402, 426, 438, 497, 506, 527, 594],
    "campaigns": [],
}
