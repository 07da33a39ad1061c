"""What every layer uses: errors, arrays, files, threads, progress and statistics."""
