"""The event-activity network that every timetabling engine works on. It is built here and nowhere else."""
