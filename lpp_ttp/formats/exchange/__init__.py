"""Other programs' formats, in and out, and the estimates of what they lack."""
