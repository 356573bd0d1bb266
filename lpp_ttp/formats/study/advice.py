"""Warnings about settings that are valid, but unlikely to mean what the planner thinks."""

import logging

from lpp_ttp.model import Settings

logger = logging.getLogger(__name__)
LARGEST_USUAL_RESERVE = 1.5


def warn_of_changes(before: Settings, after: Settings) -> None:
    """Warn of what `after` changes. A study that is read anew is compared with the defaults."""
    rules, reserve = after.rules, after.line_planning.reserve
    presets = [f"rules.{name}" for name in ("run_slack_s", "dwell_slack_s") if getattr(rules, name) is None]
    if rules.headway_s < before.rules.headway_s and rules.slack != "none" and presets:
        logger.warning(
            'The slack preset "%s" is the headway less a step, so a headway of %d s cuts the slack from %d s to %d s, '
            "which can make results worse. To hold it, set %s.",
            rules.slack,
            rules.headway_s,
            *(max(0, own.headway_s - after.step_s) for own in (before.rules, rules)),
            " and ".join(f"{key}={max(0, before.rules.headway_s - after.step_s)}" for key in presets),
        )
    if reserve != before.line_planning.reserve and not 1 <= reserve <= LARGEST_USUAL_RESERVE:
        logger.warning(
            "line_planning.reserve = %g multiplies all time in the train by %g when plans are compared; 1.05 adds 5%%. "
            "It plans no margin in the timetable: rules.buffer_s and rules.supplement do.",
            reserve,
            reserve,
        )
