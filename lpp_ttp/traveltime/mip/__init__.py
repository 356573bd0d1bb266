"""The exact method: the cycle formulation of periodic timetabling."""
