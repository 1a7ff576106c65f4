"""Vector sets, their files, and sets made from captures."""
