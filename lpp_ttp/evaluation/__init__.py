"""What a given plan or timetable offers: journeys, loads, punctuality, and how it differs from another."""
