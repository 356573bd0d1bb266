"""The loop: plans go down to the timetabler, conflicts come up as bans."""
