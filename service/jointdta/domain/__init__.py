"""What the rest of jointdta talks about: effects, quantities and warnings. No protobuf, and no numpy."""
