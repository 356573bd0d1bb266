"""The Pyomo variants: model (3) of Fuchs, Trivella and Corman (2022), as published and in a quicker form."""
