"""Forth as it was known at the age of 44, with no works. The owner then expected a factor of 2.0 at 53 to 57."""

from pathlib import Path

import spanlife as sl

today = sl.load_deck(Path(__file__).with_name("deck.py"))

study = sl.replace(
    today,
    title="Forth Road Bridge: a hindcast from 2008",
    history=[],
    evidence=[item for item in today.evidence if isinstance(item, sl.StrengthLost)],
    plans=[],
    costs=None,
    sensitivity=False,
)
