"""The page of `trace report`. The program has a copy of these modules, so they import only matplotlib."""
