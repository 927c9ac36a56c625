"""What every format rests on: bytes, names, delimited text and whole writes."""
