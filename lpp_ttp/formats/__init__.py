"""Our own files: study folders, result folders, and the instances of the PESP libraries."""
