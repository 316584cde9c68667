"""The orders whose notice has passed, and the way in which any policy adds to them."""

from abc import ABC, abstractmethod

import numpy as np

from mgmodel.control.condition import Condition
from mgmodel.control.equipment import Equipment
from mgmodel.control.realtime.instruction import Instruction
from mgmodel.control.timeline import Powers, Timeline
from mgmodel.control.values.fleets import FREE


class Policy(ABC):
    """A way of running the plant that gives every order its notice.

    With a notice of n steps, the order for a step is fixed at the start of the (n - 1)th step before it.
    """

    def __init__(self, equipment: Equipment, timeline: Timeline) -> None:
        self.equipment, self.timeline = equipment, timeline
        self.notice_steps = np.array(equipment.notice_steps, dtype=int)
        self.longest_notice = max(equipment.notice_steps, default=1)
        self.follows_present = 0 in equipment.notice_steps
        # A row per step, and a column for each engine and then each sheddable consumer.
        self.fixed = np.full((len(timeline.times), len(self.notice_steps)), FREE, dtype=np.int8)

    def instruct(self, step: int, condition: Condition, present: Powers | None = None) -> Instruction:
        """Fix the orders whose notice falls due, and give this step's instruction.

        The `present`, if it is known, may change only what needs no notice.
        """
        if self.longest_notice or present is None:
            ahead = self.look_ahead(step, condition, max(self.longest_notice, 1))
            for lead, instruction in enumerate(ahead if self.longest_notice > 1 or present else ()):
                row = self.fixed[step + lead]
                due = (self.notice_steps > lead) & (row == FREE)
                row[due] = np.array([*instruction.running, *instruction.connected])[due]
            if present is None:
                return ahead[0]
        return self.on_the_present(step, condition, present)

    @abstractmethod
    def look_ahead(self, step: int, condition: Condition, steps: int) -> list[Instruction]:
        """Instructions for so many steps, from what was measured before the first. They keep the fixed orders."""

    @abstractmethod
    def on_the_present(self, step: int, condition: Condition, present: Powers) -> Instruction:
        """The instruction for a step whose powers are known. It keeps the fixed orders."""
