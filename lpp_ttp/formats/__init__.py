"""Files in and out: one table reader, study and result folders, and a module per outside format."""
