"""What leaves the app: label files, reports, and the words that reproduce a result."""
