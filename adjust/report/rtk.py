"""The section on an RTK job's bases."""

import numpy as np

from adjust.analysis.base_shifts import base_shifts
from adjust.analysis.outcome import Analysis
from adjust.base import words
from adjust.base.messages import Message
from adjust.report.parts import YES_NO, Column, Section, Table, triple


def bases_section(analysis: Analysis) -> Section | None:
    if not (shifts := base_shifts(analysis.fit)):
        return None
    bases = [shift.base for shift in shifts]
    columns = [
        Column(Message("Base"), [base.label for base in bases]),
        Column(Message("Mark"), [base.mark for base in bases]),
        Column(Message("Shots"), [base.shots for base in bases], "d"),
        Column(Message("Height above the mark"), [base.height for base in bases], ".3f", "m"),
        *triple(Message("Shift"), np.array([shift.local for shift in shifts]), "ENU", ".3f", "m"),
        Column(
            Message("Tied to control"),
            [not base.is_kept and not analysis.fit.free for base in bases],
            words=YES_NO,
        ),
    ]
    text = Message(
        "Each shot was made a baseline from its base, mark to mark, and each set-up of a base is one "
        "session. The shift leads from the base's position in the field to its adjusted one."
    )
    return Section(
        "bases", words.RTK_BASES, text, tables=[Table("bases", words.RTK_BASES, columns)], chapter="rtk"
    )
